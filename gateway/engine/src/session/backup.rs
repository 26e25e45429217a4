//! A session's second connection, to its venue's backup gateway.

use postern_api::session::{Now, SealedPasswords};
use postern_journal::Fact;
use postern_venues::ilink3::BackupConnection;
use postern_venues::{ConnectionCommand, Event, Fault, Gate, Host, Notice, RecoveryEvent};

use super::buffers::{Inbox, Outbox};
use crate::recorder::{Recorder, Sink};
use crate::session_context::SessionContext;

/// The bytes of a backup connection.
pub(crate) struct Backup {
    pub inbox: Inbox,
    pub outbox: Outbox,
}

/// What has happened to a connection.
#[derive(Debug)]
pub enum Input {
    /// It is open, from this local port.
    Connected(u16),
    /// It is gone, or could not be made.
    Closed(Fault),
}

impl Backup {
    pub fn new() -> Self {
        Self { inbox: Inbox::new(), outbox: Outbox::new() }
    }

    /// Takes `input`, or else a frame or a timer. Says whether there was anything to do.
    #[inline(never)]
    pub fn step(
        &mut self,
        mut connection: BackupConnection,
        input: Option<Input>,
        session: &SessionContext,
        cx: &mut Recorder<impl Sink>,
    ) -> bool {
        let (now, length) = (cx.now, connection.frame(self.inbox.unread()).map(<[u8]>::len));
        let host = &mut BackupHost { cx, outbox: &mut self.outbox, session };
        match (input, length) {
            (Some(Input::Connected(_)), _) => connection.handle_connected(now, host),
            (Some(Input::Closed(fault)), _) => connection.handle_closed(fault, now, host),
            (None, Some(length)) => {
                let frame = self.inbox.take(length);
                host.cx.add(&Fact::Received(session.id, frame));
                connection.handle_frame(frame, now, host);
            }
            (None, None) => return connection.poll(now, host),
        }
        true
    }

    /// What to do with the connection, if anything.
    pub fn poll_connection(
        &mut self,
        mut connection: BackupConnection,
        now: Now,
    ) -> Option<ConnectionCommand> {
        let command = connection.poll_connection(now)?;
        if let ConnectionCommand::Connect(..) = command {
            self.inbox.clear();
            self.outbox.clear();
        }
        Some(command)
    }
}

/// The engine, as a backup connection sees it. Its messages are journalled as its session's.
struct BackupHost<'a, 'r, S> {
    cx: &'a mut Recorder<'r, S>,
    outbox: &'a mut Outbox,
    session: &'a SessionContext,
}

impl<S: Sink> Host for BackupHost<'_, '_, S> {
    fn write(&mut self, bytes: &[u8], shown: &[u8], _: Gate) {
        self.cx.add(&Fact::Sent(self.session.id, shown));
        // Nothing on this connection changes what the venue holds, so nothing need be safe first.
        self.outbox.push(bytes, self.cx.journal.next.position, Gate::Released);
    }

    fn event(&mut self, _: Event) {
        unreachable!("a backup connection carries no business messages");
    }

    fn recovery(&mut self, _: RecoveryEvent) {
        unreachable!("a backup connection has no sequence numbers");
    }

    fn keep(&mut self, _: SealedPasswords) {
        unreachable!("a backup connection changes no password");
    }

    fn notice(&mut self, notice: Notice) {
        self.cx.sink.notice(self.session.name, notice);
    }
}
