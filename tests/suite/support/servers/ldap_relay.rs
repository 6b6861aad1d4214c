//! Relays LDAP in clear to a real server, and records the writes. It can also stand in for what no
//! server at hand does: give a long attribute in ranges as Windows does, or lose an answer.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use ldap3::asn1::{PL, StructureTag, parse_tag};

const SEARCH: u64 = 3;
const ENTRY: u64 = 4;
/// The requests to modify, add, delete and rename. Each answer's number is one higher.
const WRITES: [u64; 4] = [6, 8, 10, 12];

#[derive(Default)]
pub struct Behaviour {
    /// The size in bytes of each write so far.
    pub writes: Vec<usize>,
    /// Gives `member` in ranges of this many values.
    pub range_size: Option<usize>,
    /// Gives only the first range.
    pub hides_later_ranges: bool,
    /// Closes the connection in place of the answer to a write, after passing on this many such answers.
    pub answers_before_cut: Option<usize>,
    /// Where the range that was last asked for starts.
    range_start: usize,
}

pub struct LdapRelay {
    pub port: u16,
    pub behaviour: Arc<Mutex<Behaviour>>,
}

impl LdapRelay {
    pub fn to(server_port: u16) -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self {
            port: socket.local_addr().unwrap().port(),
            behaviour: Arc::default(),
        };
        let behaviour = relay.behaviour.clone();
        std::thread::spawn(move || {
            for client in socket.incoming().flatten() {
                let server = TcpStream::connect(("127.0.0.1", server_port)).unwrap();
                pass_on(&client, &server, &behaviour, Behaviour::on_request);
                pass_on(&server, &client, &behaviour, Behaviour::on_answer);
            }
        });
        relay
    }

    pub fn take_writes(&self) -> Vec<usize> {
        std::mem::take(&mut self.behaviour.lock().unwrap().writes)
    }
}

/// `edit` gets each message's operation and size. It returns whether to keep the connection.
fn pass_on(
    from: &TcpStream,
    to: &TcpStream,
    behaviour: &Arc<Mutex<Behaviour>>,
    edit: fn(&mut Behaviour, &mut StructureTag, usize) -> bool,
) {
    let mut from = from.try_clone().unwrap();
    let mut to = to.try_clone().unwrap();
    to.set_nodelay(true).unwrap();
    let behaviour = behaviour.clone();
    std::thread::spawn(move || {
        while let Some(bytes) = read_message(&mut from) {
            let (_, mut message) = parse_tag(&bytes).unwrap();
            let mut encoded = Default::default();
            let goes_on = edit(
                &mut behaviour.lock().unwrap(),
                &mut parts(&mut message)[1],
                bytes.len(),
            );
            ldap3::asn1::write::encode_into(&mut encoded, message).unwrap();
            if !goes_on || to.write_all(&encoded).is_err() {
                break;
            }
        }
        drop(to.shutdown(Shutdown::Both));
    });
}

fn read_message(stream: &mut TcpStream) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut read = |count: usize| {
        let mut more = vec![0; count];
        stream.read_exact(&mut more).ok()?;
        bytes.extend_from_slice(&more);
        Some(more)
    };
    let length = match usize::from(read(2)?[1]) {
        short @ ..0x80 => short,
        long => read(long - 0x80)?
            .iter()
            .fold(0, |length, byte| length << 8 | usize::from(*byte)),
    };
    read(length)?;
    Some(bytes)
}

fn parts(tag: &mut StructureTag) -> &mut Vec<StructureTag> {
    match &mut tag.payload {
        PL::C(parts) => parts,
        PL::P(_) => panic!("the tag has no parts"),
    }
}

fn text(tag: &StructureTag) -> String {
    String::from_utf8(tag.clone().expect_primitive().unwrap()).unwrap()
}

impl Behaviour {
    fn on_request(&mut self, operation: &mut StructureTag, size: usize) -> bool {
        if WRITES.contains(&operation.id) {
            self.writes.push(size);
        } else if operation.id == SEARCH {
            self.range_start = 0;
            for attribute in parts(parts(operation).last_mut().unwrap()) {
                if let Some(range) = text(attribute).strip_prefix("member;range=") {
                    self.range_start = range.trim_end_matches("-*").parse().unwrap();
                    attribute.payload = PL::P(
                        if self.hides_later_ranges {
                            "cn"
                        } else {
                            "member"
                        }
                        .into(),
                    );
                }
            }
        }
        true
    }

    fn on_answer(&mut self, operation: &mut StructureTag, _: usize) -> bool {
        if let (ENTRY, Some(size)) = (operation.id, self.range_size) {
            self.cut_to_range(parts(&mut parts(operation)[1]), size);
        }
        if !WRITES.iter().any(|request| request + 1 == operation.id) {
            return true;
        }
        let is_cut = self.answers_before_cut == Some(0);
        self.answers_before_cut = self
            .answers_before_cut
            .and_then(|count| count.checked_sub(1));
        !is_cut
    }

    /// Windows sends an empty `member` beside the first range.
    fn cut_to_range(&self, attributes: &mut Vec<StructureTag>, size: usize) {
        let Some(position) = attributes
            .iter_mut()
            .position(|attribute| text(&parts(attribute)[0]) == "member")
        else {
            return;
        };
        let mut ranged = attributes[position].clone();
        let values = parts(&mut parts(&mut ranged)[1]);
        if self.range_start == 0 && values.len() <= size {
            return;
        }
        values.drain(..self.range_start);
        let end = if values.len() > size {
            (self.range_start + size - 1).to_string()
        } else {
            "*".to_owned()
        };
        values.truncate(size);
        parts(&mut ranged)[0].payload =
            PL::P(format!("member;range={}-{end}", self.range_start).into());
        parts(&mut parts(&mut attributes[position])[1]).clear();
        attributes.push(ranged);
    }
}
