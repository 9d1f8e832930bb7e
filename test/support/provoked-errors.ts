// workerd prints a stack for each failure that a test provokes on purpose. Just those are kept out of the results.
const PROVOKED = /^uncaught exception;.*(outputGateBroken; jsg\.Error: reset|from a newer edgemock)/;

export function setup() {
  for (const stream of [process.stdout, process.stderr]) {
    const write = stream.write.bind(stream);
    stream.write = (text, ...more) => PROVOKED.test(String(text)) || write(text, ...more);
  }
}
