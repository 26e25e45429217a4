//! Messages that other people's encoders wrote.

use std::fs;
use std::path::Path;

use sbe_codegen::Schema;
use serde_json::{Value, json};

use crate::program::Program;

/// How a packet holds its messages.
#[derive(Clone, Copy)]
struct Framing {
    /// Bytes before the first frame in a datagram, and before each frame in a stream.
    udp_header: usize,
    tcp_header: usize,
    /// Bytes before a frame's SBE header. The first two hold the frame's length.
    frame_header: usize,
}

const UDP: u8 = 17;

const SOFH: Framing = Framing { udp_header: 0, tcp_header: 0, frame_header: 4 };
const UMDF: Framing = Framing { udp_header: 16, tcp_header: 0, frame_header: 4 };
const MDP: Framing = Framing { udp_header: 12, tcp_header: 14, frame_header: 2 };

/// The whole messages in a capture of one Ethernet frame.
fn messages(pcap: &[u8], framing: Framing) -> Vec<Vec<u8>> {
    let ip = &pcap[24 + 16 + 14..];
    let ip = &ip[..u16::from_be_bytes([ip[2], ip[3]]).into()];
    let (mut rest, skip) = match ip[9] {
        UDP => (&ip[20 + 8 + framing.udp_header..], 0),
        _ => (&ip[20 + usize::from(ip[32] >> 4) * 4..], framing.tcp_header),
    };
    let mut messages = Vec::new();
    while let Some(frames @ [low, high, ..]) = rest.get(skip..)
        && let Some((frame, after)) =
            frames.split_at_checked(u16::from_le_bytes([*low, *high]).into())
    {
        messages.push(frame[framing.frame_header..].to_vec());
        rest = after;
    }
    assert!(rest.is_empty() || ip[9] != UDP, "only a stream's packet may end in mid-message");
    messages
}

/// Checks a message with both decoders, and returns it encoded again and as JSON.
fn read(program: &Program, schema: &Schema, bytes: &[u8]) -> (Vec<u8>, Value) {
    let reply = program.read(schema, &[bytes.to_vec()]).remove(0);
    (crate::agreed(schema, bytes, reply).copy, schema.decode(bytes).unwrap().0.fields.into())
}

fn beside(schema: &Schema, name: &str) -> Vec<u8> {
    fs::read(schema.files[0].with_file_name(name)).unwrap()
}

#[test]
fn the_standards_examples_decode_and_encode_byte_for_byte() {
    let Some(program) = Program::get() else { return };
    let schema = program.schema("standard-1.0/Examples.xml");
    for (name, pointer, expected) in [
        ("NewOrderSingle.bin", "/TransactTime", json!(1_524_861_082_122_000_000_u64)),
        ("ExecutionReport.bin", "/FillsGrp/1", json!({"FillPx": "99.620", "FillQty": 4})),
        ("BusinessMessageReject.bin", "/BusinessRejectReason", json!("NotAuthorized")),
    ] {
        let bytes = &beside(schema, name)[6..];
        let (copy, fields) = read(program, schema, bytes);
        assert_eq!((&copy[..], fields.pointer(pointer)), (bytes, Some(&expected)));
    }
}

#[test]
fn the_reference_tools_samples_decode_under_either_version() {
    let Some(program) = Program::get() else { return };
    for schema in ["samples/example-schema.xml", "samples/example-extension-schema.xml"] {
        for sample in ["car_example_baseline_data.bin", "car_example_extension_data.bin"] {
            let schema = program.schema(schema);
            let (_, car) = read(program, schema, &beside(schema, sample));
            assert_eq!(car["performanceFigures"][1]["acceleration"][2]["seconds"], 11.8);
        }
    }
}

#[test]
fn real_captures_decode_to_their_exact_length() {
    let Some(program) = Program::get() else { return };
    let (b3, exchanges) =
        ("fix-and-sbe/data/b3/captures", "fix-and-sbe/data/sbe/exchanges/captures");
    for (root, directory, schema, framing, count) in [
        ("venues/ilink3/data", "captures", "ilinkbinary-v5.xml", SOFH, 6),
        ("venues/ilink3/data", "captures", "ilinkbinary-v9.xml", SOFH, 6),
        (b3, "BinaryEntryPoint.v8.0", "b3-entrypoint-messages-8.0.xml", SOFH, 2),
        (b3, "BinaryEntryPoint.v8.1", "b3-entrypoint-messages-8.1.xml", SOFH, 6),
        (b3, "BinaryEntryPoint.v8.1", "b3-entrypoint-messages-8.4.2.xml", SOFH, 6),
        (exchanges, "B3.BinaryUmdf.v1.8", "B3.Equities.BinaryUmdf.Sbe.v1.8.xml", UMDF, 2),
        (exchanges, "Cme.Mdp3.Sbe.v1.9", "Cme.Futures.Mdp3.Sbe.v1.9.xml", MDP, 15),
        (exchanges, "Cme.Mdp3.Sbe.v1.9", "Cme.Futures.Mdp3.Sbe.v1.13.xml", MDP, 15),
        (exchanges, "Cme.Mdp3.Sbe.v1.12", "Cme.Futures.Mdp3.Sbe.v1.12.xml", MDP, 3),
    ] {
        let Some(root) = postern_testkit::shared(root) else { return };
        let schema = program.schema(schema);
        let mut messages = captured(&root.join(directory), framing);
        // CME's TCP feed also carries session messages, whose schema is not among the files.
        messages.retain(|bytes| schema.id != 1 || bytes[4..6] != [2, 0]);
        for bytes in &messages {
            read(program, schema, bytes);
        }
        assert_eq!(messages.len(), count, "{directory}");
    }
}

fn captured(directory: &Path, framing: Framing) -> Vec<Vec<u8>> {
    let files =
        fs::read_dir(directory).unwrap().map(|entry| fs::read(entry.unwrap().path()).unwrap());
    files.flat_map(|pcap| messages(&pcap, framing)).collect()
}
