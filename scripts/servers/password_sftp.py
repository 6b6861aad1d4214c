"""An SFTP server that takes a password. OpenSSH takes only those of the machine's own accounts.

usage: password_sftp.py FOLDER PORT METHOD

METHOD is `password` or `keyboard-interactive`. Any user gets in with Bind.pass-1. The public host
key, of the type RSA, is written to FOLDER/host-rsa.pub.
"""

import asyncio
import sys

import asyncssh


class PasswordServer(asyncssh.SSHServer):
    def password_auth_supported(self) -> bool:
        return True

    def validate_password(self, username: str, password: str) -> bool:
        return password == "Bind.pass-1"


async def serve(folder: str, port: int, method: str) -> None:
    key = asyncssh.generate_private_key("ssh-rsa")
    key.write_public_key(f"{folder}/host-rsa.pub")
    server = await asyncssh.listen(
        "127.0.0.1",
        port,
        server_factory=PasswordServer,
        server_host_keys=[key],
        sftp_factory=True,
        password_auth=method == "password",
        kbdint_auth=method == "keyboard-interactive",
    )
    await server.wait_closed()


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1], int(sys.argv[2]), sys.argv[3]))
