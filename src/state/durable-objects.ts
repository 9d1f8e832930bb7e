// The classes that `wrangler.toml` binds. Each one passes what Cloudflare delivers on to one of our plain objects.
import { DurableObject } from "cloudflare:workers";
import { CatalogObject } from "./catalog/catalog-object.ts";
import type { Env } from "./env.ts";
import { OperationObject } from "./operation/operation-object.ts";
import { receive } from "./rpc.ts";
import { RunObject } from "./run/run-object.ts";

abstract class Durable extends DurableObject<Env> {
  protected abstract readonly object: object & { restoreAlarm?(): void };
  #hasStarted = false;

  receive(protocol: number, method: string, values: unknown[]) {
    // An older Miniflare forgets alarms when it stops, and b5c7c15 could lose one in an outage. In a constructor, this
    // could displace the alarm that woke the object.
    if (!this.#hasStarted) this.object.restoreAlarm?.();
    this.#hasStarted = true;
    return receive(this.object, protocol, method, values);
  }
}

export class DurableCatalog extends Durable {
  protected readonly object: object = new CatalogObject(this.ctx);
}

export class DurableOperation extends Durable {
  protected readonly object = new OperationObject(this.ctx, this.env);

  override alarm() {
    return this.object.alarm();
  }

  /** A run object of b5c7c15 asks this during a deploy. It would take a missing method to mean that nothing changed. */
  changedVariables(lockId: string) {
    return this.object.changedVariables(lockId);
  }
}

export class DurableRun extends Durable {
  protected readonly object = new RunObject(this.ctx, this.env);

  override alarm() {
    return this.object.alarm();
  }

  /** Opens a live feed. A WebSocket cannot cross RPC. */
  override fetch(request: Request) {
    return this.object.openFeed(request);
  }

  override webSocketMessage(socket: WebSocket): void {
    socket.send('{"error":"This feed only sends."}');
  }

  override webSocketClose(socket: WebSocket): void {
    socket.close(1000);
  }
}
