// V8's optimizing compilers take the second core of a small runner, and most runs end before their defaults pay off.
import { setFlagsFromString } from 'node:v8';

// undici parses HTTP in WebAssembly. Recompiling that costs more than it ever saves, and holds up a short run's exit.
const PARSER_FLAGS = ['--no-wasm-tier-up', '--no-wasm-dynamic-tiering'];
// Optimize the request path sooner, and not once more for each caller. Later versions of V8 have other flags.
const NODE_20_FLAGS = ['--interrupt-budget=20000', '--max-inlined-bytecode-size-cumulative=150'];

/**
 * Call it once undici is loaded: a change of flags voids the code cache of Node's own modules. The flags are the
 * process's, so only the command sets them, and not the library function.
 */
export function tuneCompiler(): void {
  const flags = process.versions.node.startsWith('20.') ? [...PARSER_FLAGS, ...NODE_20_FLAGS] : PARSER_FLAGS;
  for (const flag of flags) setFlagsFromString(flag);
}
