export * from "libxml2-wasm";

/** The Emscripten instance under libxml2-wasm. Numbers are pointers into its heap. */
export const raw: {
  /** Replaced whenever the heap grows: read it again after any call that allocates. */
  HEAPU8: Uint8Array;
  HEAP32: Int32Array;
  addFunction(callback: (...values: number[]) => void, signature: string): number;
  UTF8ToString(pointer: number): string;
  _malloc(size: number): number;
  _free(pointer: number): void;
  _xmlNewParserCtxt(): number;
  _xmlFreeParserCtxt(context: number): void;
  _xmlCtxtSetErrorHandler(context: number, handler: number, data: number): void;
  _xmlCtxtReadMemory(context: number, bytes: number, size: number, url: 0, encoding: 0, options: number): number;
  _xmlFreeDoc(document: number): void;
  _xmlGetIntSubset(document: number): number;
  _xmlDocGetRootElement(document: number): number;
  _xmlNodeGetContent(node: number): number;
  _xmlXPathNewContext(document: number): number;
  _xmlXPathFreeContext(context: number): void;
  _xmlXPathRegisterNs(context: number, prefix: number, namespace: number): number;
  _xmlXPathSetContextNode(node: number, context: number): number;
  _xmlXPathCtxtCompile(context: number, expression: number): number;
  _xmlXPathCompiledEval(compiled: number, context: number): number;
  _xmlXPathFreeCompExpr(compiled: number): void;
  _xmlXPathFreeObject(result: number): void;
  getValue(pointer: number, type: "double"): number;
};
