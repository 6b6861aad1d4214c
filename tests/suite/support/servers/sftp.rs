//! An SFTP server that shows this machine's files.

use std::path::PathBuf;
use std::process::Command;

use super::OwnServer;

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/servers");

pub struct Sftp(OwnServer);

impl Sftp {
    pub fn openssh() -> Self {
        Self(OwnServer::start(|folder, port| {
            let mut command = Command::new(format!("{SCRIPTS}/sshd"));
            command.arg(folder.path()).arg(port.to_string());
            command
        }))
    }

    /// `method` is `password` or `keyboard-interactive`.
    pub fn with_password(method: &str) -> Self {
        Self(OwnServer::start(|folder, port| {
            let mut command = Command::new(std::env::var("MUSTERD_TEST_PYTHON").unwrap());
            command
                .arg(format!("{SCRIPTS}/password_sftp.py"))
                .arg(folder.path());
            command.args([&port.to_string(), method]);
            command
        }))
    }

    pub fn port(&self) -> u16 {
        self.0.port
    }

    /// `name` is `client` or `host-TYPE`, with `.pub` for the public half.
    pub fn key_file(&self, name: &str) -> PathBuf {
        self.0.folder.path().join(name)
    }

    pub fn host_key(&self, key_type: &str) -> String {
        let text = std::fs::read_to_string(self.key_file(&format!("host-{key_type}.pub")));
        text.unwrap().trim().to_owned()
    }

    /// As OpenSSH itself works it out.
    pub fn fingerprint(&self, key_type: &str) -> String {
        let file = self.key_file(&format!("host-{key_type}.pub"));
        let printed = Command::new("ssh-keygen")
            .arg("-lf")
            .arg(file)
            .output()
            .unwrap()
            .stdout;
        String::from_utf8(printed)
            .unwrap()
            .split(' ')
            .nth(1)
            .unwrap()
            .to_owned()
    }

    /// The settings that sign in to OpenSSH.
    pub fn credentials(&self) -> String {
        format!(
            "username = '{}'\nkey_file = '{}'\n",
            whoami::username().unwrap(),
            self.key_file("client").display()
        )
    }
}
