//! Reads length-prefixed messages with the codecs of the schema whose index is its argument, and
//! prints a line for each: its length, its copy and its `Debug`, or else an error.

use std::fmt::{Debug, Display};
use std::io::Read;

type Reply<'a, 'b> = Result<(usize, usize, &'a dyn Debug), &'b dyn Display>;
type Reader = fn(&[u8], &mut [u8], &mut dyn FnMut(Reply));

const READERS: &[Reader] = include!("readers.rs");

fn main() {
    let read = READERS[std::env::args().nth(1).unwrap().parse::<usize>().unwrap()];
    let mut input = Vec::new();
    std::io::stdin().read_to_end(&mut input).unwrap();
    let mut rest = &input[..];
    while let Some((length, after)) = rest.split_first_chunk() {
        let (message, tail) = after.split_at(u32::from_le_bytes(*length) as usize);
        rest = tail;
        let (mut buffer, mut line) = (vec![0xaa; message.len() + 4096], Err(String::new()));
        read(message, &mut buffer, &mut |reply| {
            line = reply
                .map(|(a, b, debug)| (a, b, format!("{debug:?}")))
                .map_err(ToString::to_string);
        });
        match line {
            Ok((length, copied, debug)) => println!("{length}\t{:?}\t{debug}", &buffer[..copied]),
            Err(error) => println!("{error}"),
        }
    }
}
