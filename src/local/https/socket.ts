// Miniflare offers TLS only on its own port, which is slower and changes headers. workerd can do it on any socket, so
// the key pair is added to the configuration on its way there. The numbers are those of workerd.capnp, where a field
// never moves.
import type { ChildProcess } from "node:child_process";
import { CompositeList, Message, ObjectSize, Struct, utils } from "capnp-es";
import type { KeyPair } from "./certificate.ts";

const struct = (displayName: string, dataBytes: number, pointers: number) =>
  class extends Struct {
    static override readonly _capnp = { displayName, id: "", size: new ObjectSize(dataBytes, pointers) };
  };

const CONFIG = { type: struct("Config", 0, 2), sockets: 1 };
const SOCKET = { type: struct("Socket", 8, 4), name: 0, kind: 0, https: 1, tlsOptions: 3 };
const TLS_OPTIONS = { type: struct("TlsOptions", 8, 3), keypair: 0 };
const KEYPAIR = { type: struct("Keypair", 0, 2), privateKey: 0, certificateChain: 1 };

function withTls(config: Uint8Array, { cert, key }: KeyPair): Uint8Array {
  const message = new Message(new Uint8Array(config).buffer, false);
  const sockets = utils.getList(CONFIG.sockets, CompositeList(SOCKET.type), message.getRoot(CONFIG.type));
  const socket = sockets.find((each) => utils.getText(SOCKET.name, each).startsWith("direct"));
  if (!socket) throw new Error("HTTPS does not work with the installed Miniflare, which names its sockets otherwise.");
  utils.setUint16(SOCKET.kind, SOCKET.https, socket);
  const options = utils.initStructAt(SOCKET.tlsOptions, TLS_OPTIONS.type, socket);
  const keypair = utils.initStructAt(TLS_OPTIONS.keypair, KEYPAIR.type, options);
  utils.setText(KEYPAIR.privateKey, key, keypair);
  utils.setText(KEYPAIR.certificateChain, cert, keypair);
  return new Uint8Array(message.toArrayBuffer());
}

/** Has a workerd that is yet to get its configuration speak TLS on the Worker's socket. */
export function secureSocket({ stdin }: ChildProcess, pair: KeyPair): void {
  if (!stdin) return;
  const write = stdin.write.bind(stdin);
  stdin.write = (config: Uint8Array) => write(withTls(config, pair));
}
