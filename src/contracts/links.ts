/** The absolute URLs under which a caller reached a service, with its context and run prefix. */
export interface Links {
  /** The URL to which `/services/...` and the service's own `paths` are appended. */
  base: string;
  /** `{base}/services/{type}/{name}`. Its WSDL is at `/wsdl`, and imported documents at `/wsdl/{name}`. */
  service: string;
}
