import { PRICE_TABLE } from '../config/price-table-release.js';
import type { BackendConfig } from '../config/read-backends.js';
import { findingsOf, type Finding } from './finding.js';

const { ok, error } = findingsOf('backends');

type Trial =
  | { outcome: 'no free route' | 'no such model' }
  | { outcome: 'answered'; status: number }
  | { outcome: 'unreachable'; reason: string };

/** `isListed` says whether the price table has its model. */
export function checkBackend(backend: BackendConfig, trial: Trial, isListed: boolean): Finding {
  const { name, provider, model } = backend;
  const note = priceNote(backend, isListed);
  switch (trial.outcome) {
    case 'no free route':
      return ok(`"${name}" is configured. It has no free route to try.${note}`);
    case 'no such model':
      return error(`"${name}" answers, but it does not have the model ${model}.`, `ollama pull ${model}`);
    case 'unreachable':
      return error(
        `"${name}" cannot be reached: ${trial.reason}`,
        provider === 'ollama' ? 'Start it: ollama serve' : 'Check its "baseUrl", its credentials and the network.',
      );
    case 'answered':
      return checkStatus(name, trial.status, note);
  }
}

function checkStatus(name: string, status: number, note: string): Finding {
  if (status === 401 || status === 403)
    return error(`"${name}" turns its key down (HTTP ${status}).`, 'Give a current key in its "apiKey".');
  return status >= 500 && status !== 501
    ? error(`"${name}" answers with HTTP ${status}.`, 'Try again later, or add a backend to fail over to.')
    : ok(`"${name}" answers.${note}`);
}

function priceNote(backend: BackendConfig, isListed: boolean): string {
  if (backend.price || backend.tier !== 'cloud') return '';
  return isListed
    ? ` Its price comes from the price table of ${PRICE_TABLE.date}.`
    : ` The price table of ${PRICE_TABLE.date} does not have its model, so give it a "price".`;
}
