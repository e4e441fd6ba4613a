import { Readable } from "node:stream";
import { Output } from "../../../cli/shell/output.ts";
import { runShell } from "../../../cli/shell/run-shell.ts";

/** Runs the shell on a pipe. Its output comes back byte for byte, as `encoding` reads it. */
export async function quire(words: string[], input: string | Buffer = "", encoding: BufferEncoding = "utf8") {
  const written: Uint8Array[][] = [[], []];
  const [output, errors] = ["stdout", "stderr"].map(
    (name, index) => new Output(name, (bytes) => written[index].push(bytes)),
  );
  const status = await runShell(words, {
    input: () => Readable.from([Buffer.from(input)]),
    inputIsTerminal: false,
    output,
    errors,
  });
  const [stdout, stderr] = written.map((pieces) => Buffer.concat(pieces).toString(encoding));
  return { status, stdout, stderr };
}
