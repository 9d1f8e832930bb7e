/** Written by the build from `responses/`, and found through an alias. */
declare module "edgemock-shipped" {
  const shipped: ArrayBuffer;
  export default shipped;
}
