/** The absolute URLs under which a caller reached a service, with its context and run prefix. */
export interface Links {
  /** What `/services/...` and the service's `paths` follow. */
  base: string;
  /** `{base}/services/{type}/{name}`. Its WSDL is at `/wsdl`, and imported documents at `/wsdl/{name}`. */
  service: string;
}
