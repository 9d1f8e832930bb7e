import type { SoapVersion } from "../xml/namespaces.ts";

/** What edgemock must know about a SOAP call to write its reply. It spares most replies a second parse of the call. */
export interface SoapContext {
  version: SoapVersion;
  /** Present when the request carries WS-Addressing headers. */
  addressing?: {
    namespace: string;
    messageId?: string;
    /** Set if the call's ReplyTo or FaultTo has an address other than the anonymous one. */
    hasReplyAddress?: true;
    /** Set if ReplyTo or FaultTo has reference parameters, which the reply must carry. */
    hasReferences?: true;
  };
  /**
   * The index of the binding that the call is for, if the operation's bindings answer differently. The default is 0.
   */
  variant?: number;
  /** Whether the request has a WS-Security Timestamp. */
  hasTimestamp?: true;
  /** Set if the call's service has the setting `echoHeaders`. */
  echoesHeaders?: true;
}

/** What edgemock must know about a REST call, besides its headers, to write the reply. */
export interface RestContext {
  /** Set if the operation declares a stream, and the call's body or query has `stream: true`. */
  asksForStream?: true;
  /** Set if the query asks for a page after the first. "number" stands for a page number or an offset. */
  laterPage?: "cursor" | "number";
}

/** One request to an operation, read into a plain value that can be sent over RPC and stored in the journal. */
export interface Call {
  method: string;
  url: string;
  /** The start of `url` that comes before the mock's own routes. It is set only behind a proxy. */
  root?: string;
  /** Names are in lower case. */
  headers: Record<string, string>;
  /** Decompressed, and otherwise as sent. */
  body: Uint8Array;
  /** The path below the service's endpoint, still percent-encoded: "" or "/topic/7". */
  resource: string;
  /** The values of the operation's URL template, decoded. Set by routing. */
  params?: Record<string, string>;
  /** Set by routing on a SOAP service. */
  soap?: SoapContext;
  /** Set by routing on a REST service, if any of the context's fields applies. */
  rest?: RestContext;
  /**
   * The names that hold secrets in this call, besides the usual names. They are stored with the call, so that it is
   * still masked after its service has been changed or removed.
   */
  secretNames?: string[];
  /** The values that `runFrom` selected. Set only if they led to no run, so that the call went to the run `default`. */
  triedKeys?: string[];
  /** Set when the call came through the classic `multipart-endpoint`. */
  multipartEndpoint?: true;
  /** Set if the URL and headers were truncated because they were too large to store. */
  isCut?: true;
}
