import { createApp } from '../../app.js';
import { UsageError } from '../../config/problems.js';
import { evaluate } from '../../llm/learning/evaluate.js';
import { readOutcomes } from '../../llm/learning/outcomes.js';
import { split, train } from '../../llm/learning/train.js';
import { TrainedRouter } from '../../llm/learning/trained-router.js';
import { print, printJson, printTable } from '../output.js';
import type { CommonOptions } from '../program.js';

export default async function routerEval(
  { config, json, split: forceSplit }: CommonOptions & { split?: boolean },
  file: string,
): Promise<void> {
  const outcomes = readOutcomes(file);
  const app = await createApp({ config, logLevel: 'error' });
  const stored = forceSplit ? undefined : await app.parts.models.trained();
  await app.close();

  const { training, held } = stored ? { training: [], held: outcomes } : split(outcomes);
  if (held.length === 0 || (!stored && training.length === 0))
    throw new UsageError(`${file} has too few rows to judge by.`);
  const router = stored ?? new TrainedRouter(train(training, { share: 0.5, strongTier: 'cloud' }));
  const judge = (rows: typeof held) => ({
    rows: rows.length,
    ...evaluate(rows, (prompt) => router.score(prompt)),
    baselines: { random: evaluate(rows, () => 0).apgr, length: evaluate(rows, (prompt) => prompt.length).apgr },
  });
  const sources = [...new Set(held.flatMap(({ source }) => source ?? []))];
  const bySource = Object.fromEntries(
    sources.map((source) => [source, judge(held.filter((row) => row.source === source))]),
  );
  const all = judge(held);
  if (json) return printJson({ router: stored ? 'stored' : 'split', ...all, by_source: bySource });

  print(
    stored
      ? 'The stored router. On prompts that it was trained on, this flatters it: --split does not.\n'
      : 'A router trained on four fifths of the file, and judged on the rest.\n',
  );
  const shown = (apgr: number | null) => apgr?.toFixed(3) ?? 'no gap';
  printTable(
    ['PROMPTS', 'ROWS', 'APGR', 'BY LENGTH', 'AT RANDOM'],
    Object.entries({ all, ...bySource }).map(([name, { rows, apgr, baselines }]) => [
      name,
      rows,
      shown(apgr),
      shown(baselines.length),
      shown(baselines.random),
    ]),
  );
  print('');
  printTable(
    ['SENT TO STRONG (COST)', 'QUALITY'],
    all.curve.map(({ share, quality }) => [`${Math.round(share * 100)}%`, quality.toFixed(3)]),
  );
}
