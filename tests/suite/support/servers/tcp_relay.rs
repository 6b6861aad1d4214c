//! Relays TCP to a real server, and can break the connection part way through the server's answers.

use std::io::{self, Read};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

#[derive(Clone, Copy)]
pub enum Fault {
    /// Closes each connection once the server has sent this many bytes.
    CutAfter(u64),
    /// Passes on no more than this many bytes, and keeps the connection open.
    SilenceAfter(u64),
}

pub struct TcpRelay {
    pub port: u16,
    fault: Arc<Mutex<Fault>>,
}

impl TcpRelay {
    pub fn to(server_port: u16) -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self {
            port: socket.local_addr().unwrap().port(),
            fault: Arc::new(Mutex::new(Fault::CutAfter(u64::MAX))),
        };
        let fault = relay.fault.clone();
        std::thread::spawn(move || {
            for client in socket.incoming().flatten() {
                let server = TcpStream::connect(("127.0.0.1", server_port)).unwrap();
                pass_on(&client, &server, Fault::CutAfter(u64::MAX));
                pass_on(&server, &client, *fault.lock().unwrap());
            }
        });
        relay
    }

    /// It holds for the connections that are made from now on.
    pub fn set(&self, fault: Fault) {
        *self.fault.lock().unwrap() = fault;
    }
}

fn pass_on(from: &TcpStream, to: &TcpStream, fault: Fault) {
    let from = from.try_clone().unwrap();
    let mut to = to.try_clone().unwrap();
    to.set_nodelay(true).unwrap();
    std::thread::spawn(move || {
        let (Fault::CutAfter(bytes) | Fault::SilenceAfter(bytes)) = fault;
        drop(io::copy(&mut (&from).take(bytes), &mut to));
        if let Fault::CutAfter(_) = fault {
            drop(to.shutdown(Shutdown::Both));
        }
    });
}
