// The Durable Object classes that `wrangler.toml` binds. Each class forwards Cloudflare's requests and events to one of
// our plain objects.
import { DurableObject } from "cloudflare:workers";
import { CatalogObject } from "../catalog/catalog-object.ts";
import type { Env } from "../env.ts";
import { FEED_ONLY_SENDS, type Host } from "../host.ts";
import { OperationObject } from "../operation/operation-object.ts";
import { receive } from "../rpc.ts";
import { RunObject } from "../run/run-object.ts";
import { SqlStore, TABLES } from "./sql-store.ts";

const hostIn = (state: DurableObjectState, tables: string): Host => ({
  store: new SqlStore(state.storage, tables),
  setAlarm: (time) => void state.storage.setAlarm(time),
  deleteAlarm: () => void state.storage.deleteAlarm(),
  gather: () => scheduler.wait(0),
  abort: (reason) => state.abort(reason),
  acceptSocket(socket) {
    state.acceptWebSocket(socket);
    return socket;
  },
  sockets: () => state.getWebSockets(),
});

export class DurableCatalog extends DurableObject<Env> {
  protected readonly object = new CatalogObject(hostIn(this.ctx, TABLES.catalog));

  receive(protocol: number, method: string, values: unknown[]) {
    return receive(this.object, protocol, method, values);
  }
}

abstract class DurableWithAlarm extends DurableObject<Env> {
  protected abstract readonly object: OperationObject | RunObject;
  #hasStarted = false;

  async receive(protocol: number, method: string, values: unknown[]) {
    // Restores a lost alarm. An older Miniflare forgets alarms when it stops, and release b5c7c15 could lose an alarm
    // in an outage. The constructor cannot do this, because there it could replace the alarm that woke the object.
    if (!this.#hasStarted) {
      this.#hasStarted = true;
      if (this.object.needsAlarm() && (await this.ctx.storage.getAlarm()) === null)
        void this.ctx.storage.setAlarm(Date.now());
    }
    return receive(this.object, protocol, method, values);
  }

  override async alarm(): Promise<void> {
    await this.object.alarm();
  }
}

export class DurableOperation extends DurableWithAlarm {
  protected readonly object = new OperationObject(hostIn(this.ctx, TABLES.operation), this.env);

  /**
   * During a deploy, a run object of release b5c7c15 calls this method directly. If the method were missing, that
   * object would conclude that no variable had changed.
   */
  changedVariables(lockId: string) {
    return this.object.changedVariables(lockId);
  }
}

export class DurableRun extends DurableWithAlarm {
  protected readonly object = new RunObject(hostIn(this.ctx, TABLES.run), this.env);

  /** Opens a live feed. This uses `fetch` because a WebSocket cannot cross RPC. */
  override fetch(request: Request) {
    return this.object.openFeed(request);
  }

  override webSocketMessage(socket: WebSocket): void {
    socket.send(FEED_ONLY_SENDS);
  }

  override webSocketClose(socket: WebSocket): void {
    socket.close(1000);
  }
}
