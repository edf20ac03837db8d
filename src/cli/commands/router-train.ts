import { createApp } from '../../app.js';
import { UsageError } from '../../config/problems.js';
import { evaluate } from '../../llm/learning/evaluate.js';
import { readOutcomes } from '../../llm/learning/outcomes.js';
import { split, train } from '../../llm/learning/train.js';
import { TrainedRouter } from '../../llm/learning/trained-router.js';
import { print, printJson } from '../output.js';
import type { CommonOptions } from '../program.js';

const FEWEST_ROWS = 10;

export default async function routerTrain(
  options: CommonOptions & { share: number; strong: 'heavy' | 'cloud'; forget?: boolean },
  file?: string,
): Promise<void> {
  if ((file === undefined) !== Boolean(options.forget)) throw new UsageError('Give a file of outcomes, or --forget.');
  const outcomes = file === undefined ? [] : readOutcomes(file);
  if (file !== undefined && outcomes.length < FEWEST_ROWS)
    throw new UsageError(`Training needs at least ${FEWEST_ROWS} rows, and ${file} has ${outcomes.length}.`);
  const training = { share: options.share / 100, strongTier: options.strong };

  const app = await createApp({ config: options.config, logLevel: 'error' });
  try {
    await app.parts.models.setTrained(options.forget ? undefined : train(outcomes, training));
  } finally {
    await app.close();
  }
  if (options.forget) return options.json ? printJson({ trained: false }) : print('The trained router is forgotten.');

  const { training: most, held } = split(outcomes);
  const trial = new TrainedRouter(train(most, training));
  const { apgr } = evaluate(held, (prompt) => trial.score(prompt));
  if (options.json)
    return printJson({ trained: true, rows: outcomes.length, held_out_rows: held.length, held_out_apgr: apgr });
  print(`Trained on ${outcomes.length} prompts. About ${options.share}% of such prompts will go to ${options.strong}.`);
  if (apgr !== null)
    print(`Trained without ${held.length} of them, it has an APGR of ${apgr.toFixed(3)} on those. Random is 0.500.`);
}
