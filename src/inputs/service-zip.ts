/**
 * The response header that names the file left out of a service's zip, which is the service's signing key. The header's
 * value is URL-encoded.
 */
export const LEFT_OUT_HEADER = "Edgemock-Left-Out";
