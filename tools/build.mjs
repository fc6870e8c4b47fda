// Transpiles each source file into dist/, keeping the tree. Types come from `tsc`, which is too slow to run before every command.
import { chmodSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, sep } from 'node:path';
import { build } from 'esbuild';

const root = join(import.meta.dirname, '..');
if (process.argv.includes('--clean')) rmSync(join(root, 'dist'), { recursive: true, force: true });

const sources = ['policy', 'constructs', 'stacks', 'scripts', 'runtime'].flatMap((folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts'))
    .map((file) => join(root, folder, file)),
);

const zod = join(root, 'policy/zod.ts');
const zodLicence = readFileSync(
  createRequire(import.meta.url)
    .resolve('zod/package.json')
    .replace(/package\.json$/, 'LICENSE'),
  'utf8',
);

// prewarm is bundled: loading its files one by one, and calling across them, shows in a short run.
const prewarm = join(root, 'scripts/prewarm/index.ts');
// Other files test their errors with instanceof, so there must be one copy of each.
const UNBUNDLED = ['scripts/shared/errors', 'scripts/shared/retry'].map((file) => join(root, file));
const keepApart = {
  name: 'keep-apart',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\./ }, ({ path, resolveDir, kind }) => {
      const file = join(resolveDir, path);
      if (kind !== 'dynamic-import' && !UNBUNDLED.includes(file)) return undefined;
      return { path: `./${relative(dirname(prewarm), file).replaceAll(sep, '/')}`, external: true };
    }),
};

const shared = {
  outbase: root,
  outdir: join(root, 'dist'),
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  supported: { 'dynamic-import': false },
  logLevel: 'warning',
};

await Promise.all([
  build({ ...shared, entryPoints: sources.filter((file) => file !== zod && file !== prewarm) }),
  build({ ...shared, entryPoints: [prewarm], bundle: true, packages: 'external', plugins: [keepApart] }),
  build({ ...shared, entryPoints: [zod], bundle: true, minify: true, banner: { js: `/*! zod\n${zodLicence}*/` } }),
]);
chmodSync(join(root, 'dist/scripts/cli.js'), 0o755);
