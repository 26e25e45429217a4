//! A session's second connection, to its venue's backup.
//!
//! Connections are numbered: first each session's own, by the session's index, and then each
//! session's backup connection in the same order.

use postern_api::Name;
use postern_api::session::{Now, SealedPasswords, SessionId};
use postern_journal::Fact;
use postern_venues::ilink3::BackupConnection;
use postern_venues::{ConnectionCommand, Event, Gate, Host, Notice};

use crate::Sink;
use crate::books::Books;
use crate::buffers::{Inbox, Outbox};
use crate::line::Line;

/// The bytes of a backup connection.
pub(crate) struct Backup {
    pub inbox: Inbox,
    pub outbox: Outbox,
}

impl Backup {
    pub fn new() -> Self {
        Self { inbox: Inbox::new(), outbox: Outbox::new() }
    }
}

/// The engine, as a backup connection sees it. Its messages are journalled as its session's.
pub(crate) struct BackupHost<'a, S> {
    books: &'a mut Books,
    outbox: &'a mut Outbox,
    sink: &'a mut S,
    session: SessionId,
    name: Name,
}

impl<S: Sink> Host for BackupHost<'_, S> {
    fn send(&mut self, bytes: &[u8], shown: &[u8], _: Gate) {
        self.books.add(&Fact::Sent(self.session, shown));
        // Nothing on this connection changes what the venue holds, so nothing need be safe first.
        self.outbox.push(bytes, self.books.next.position, Gate::Released);
    }

    fn event(&mut self, _: Event) {
        unreachable!("a backup connection carries no business messages");
    }

    fn keep(&mut self, _: SealedPasswords) {
        unreachable!("a backup connection changes no password");
    }

    fn notice(&mut self, notice: Notice) {
        self.sink.notice(self.name, notice);
    }
}

impl Line {
    /// Lets `act` work with the backup connection, if the session keeps one.
    pub fn step_backup<S: Sink, R>(
        &mut self,
        books: &mut Books,
        now: Now,
        sink: &mut S,
        act: impl FnOnce(&mut BackupConnection, &mut BackupHost<S>, &mut Inbox) -> R,
    ) -> Option<R> {
        let (Backup { inbox, outbox }, mut connection) =
            self.backup.as_mut().zip(self.session.backup())?;
        let (session, name) = (self.drawer.id, self.drawer.name);
        let result =
            act(&mut connection, &mut BackupHost { books, outbox, sink, session, name }, inbox);
        books.commit(now, sink);
        // A failover ends the session's own logon.
        self.ready &= self.session.is_logged_on();
        Some(result)
    }

    /// Takes one step of the backup connection, and says whether there was one to take.
    #[inline(never)]
    pub fn poll_backup(&mut self, books: &mut Books, now: Now, sink: &mut impl Sink) -> bool {
        let worked = self.step_backup(books, now, sink, |connection, host, inbox| {
            let Some(length) = connection.frame(inbox.unread()).map(<[u8]>::len) else {
                return connection.poll(now, host);
            };
            let frame = inbox.take(length);
            host.books.add(&Fact::Received(host.session, frame));
            connection.handle_frame(frame, now, host);
            true
        });
        worked.unwrap_or(false)
    }

    /// What to do with the backup connection, if anything.
    pub fn poll_backup_wire(&mut self, now: Now) -> Option<ConnectionCommand> {
        let (backup, mut connection) = self.backup.as_mut().zip(self.session.backup())?;
        let wire = connection.poll_connection(now)?;
        if let ConnectionCommand::Connect(..) = wire {
            backup.inbox.clear();
            backup.outbox.clear();
        }
        Some(wire)
    }

    /// The inbox of the backup connection, unless a frame is waiting there.
    pub fn backup_inbox(&mut self) -> Option<&mut Inbox> {
        let (backup, connection) = self.backup.as_mut().zip(self.session.backup())?;
        connection.frame(backup.inbox.unread()).is_none().then_some(&mut backup.inbox)
    }

    /// The backup connection has become the session's own, with whatever it holds.
    pub fn promote_backup(&mut self) {
        if let Some(backup) = &mut self.backup {
            std::mem::swap(&mut self.inbox, &mut backup.inbox);
            std::mem::swap(&mut self.drawer.outbox, &mut backup.outbox);
            backup.outbox.clear();
        }
    }
}
