// Runs every measure, or those that are named. It exits with 1 if a target is missed.
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { cleanUp } from './harness.js';

const files = readdirSync(new URL('measures', import.meta.url));
const measures = Object.assign({}, ...(await Promise.all(files.map((file) => import(`./measures/${file}`)))));
const { values: data, positionals } = parseArgs({
  allowPositionals: true,
  options: { outcomes: { type: 'string' }, searches: { type: 'string' } },
});
const chosen = positionals.length > 0 ? positionals : Object.keys(measures);
const unknown = chosen.find((name) => !measures[name]);
if (unknown) throw new Error(`No measure is named ${unknown}. There are: ${Object.keys(measures).join(', ')}.`);

const shown = (value, unit) =>
  value === undefined ? '' : `${value.toLocaleString('en', { maximumSignificantDigits: 3 })} ${unit}`.trim();

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}\n`);
console.log(
  '| Measure | Baseline | Trunkline | Peer | Trunkline ÷ baseline | Target |\n| --- | --- | --- | --- | --- | --- |',
);
for (const name of chosen) {
  try {
    for await (const { what, unit, values, atMost, ofPeer, target } of measures[name](data)) {
      const { bare, trunkline, ...peers } = values;
      const ratio = bare ? trunkline / bare : undefined;
      const goal =
        target ??
        (atMost && {
          text: `at most ${shown(atMost, '×')}${ofPeer ? `, and ${shown(ofPeer, '×')} the peer` : ''}`,
          met: ratio <= atMost && (!ofPeer || Object.values(peers).every((peer) => trunkline <= peer * ofPeer)),
        });
      if (goal && !goal.met) process.exitCode = 1;
      const others = Object.entries(peers).map(([peer, value]) => `${shown(value, unit)} (${peer})`);
      const cells = [
        what,
        shown(bare, unit),
        shown(trunkline, unit),
        others.join(', '),
        ratio?.toFixed(ratio < 0.01 ? 3 : 2) ?? '',
        goal ? `${goal.text}: ${goal.met ? 'met' : 'MISSED'}` : '',
      ];
      console.log(`| ${cells.join(' | ')} |`);
    }
  } finally {
    await cleanUp();
  }
}
