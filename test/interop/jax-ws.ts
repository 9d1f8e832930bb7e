import { readdirSync } from "node:fs";
import { join } from "node:path";
import { folderWith, inRepository, mustExecute } from "../support/server.ts";

const LIBRARIES = ["jaxws-rt", "jaxws-api", "jaxb-api", "jaxb-runtime", "jws-api", "geronimo-annotation-1.3-spec"];

/** Generates a client from the WSDL's URL, runs a class of clients/ with it, and returns what that prints. */
export async function runJaxWs(className, wsdl) {
  const cwd = folderWith({
    "bindings.xml":
      '<bindings xmlns="http://java.sun.com/xml/ns/jaxws"><enableWrapperStyle>false</enableWrapperStyle></bindings>',
  });
  const options = ["-extension", "-Xnocompile", "-b", "bindings.xml", "-p", "generated", "-s", "."];
  await mustExecute("wsimport", [...options, wsdl], { cwd });
  const classPath = ["-cp", [".", ...LIBRARIES.map((name) => `/usr/share/java/${name}.jar`)].join(":")];
  const sources = readdirSync(join(cwd, "generated")).map((file) => `generated/${file}`);
  const main = inRepository(`test/interop/clients/${className}.java`);
  await mustExecute("javac", [...classPath, "-d", ".", main, ...sources], { cwd });
  return mustExecute("java", [...classPath, className, wsdl], { cwd });
}
