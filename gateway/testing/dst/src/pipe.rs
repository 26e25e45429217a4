//! A connection between an OMS and a node's FIX acceptor.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::rc::Rc;

use crate::digest::{self, Output};

type Bytes = Rc<RefCell<VecDeque<u8>>>;

/// One end. Dropping it closes the connection.
pub struct Pipe {
    coming: Bytes,
    going: Bytes,
}

impl Pipe {
    pub fn pair() -> [Self; 2] {
        let (one, other): (Bytes, Bytes) = Default::default();
        [Self { coming: one.clone(), going: other.clone() }, Self { coming: other, going: one }]
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_open = Rc::strong_count(&self.coming) > 1;
        match self.coming.borrow_mut().read(buffer)? {
            0 if is_open => Err(ErrorKind::WouldBlock.into()),
            length => Ok(length),
        }
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        digest::add(Output::Wire, bytes);
        self.going.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
