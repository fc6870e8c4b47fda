const { execFileSync } = require('node:child_process');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

module.exports = () => {
  // Tests of the command run the built files, as users do.
  execFileSync(process.execPath, [join(__dirname, '../../tools/build.mjs')]);

  // CDKTF's Testing.app() makes a temporary folder each time, and removes none.
  const folder = mkdtempSync(join(tmpdir(), 'cachematrix-'));
  process.env.TMPDIR = folder;
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
};
