import type { BackendConfig } from '../config/read-backends.js';
import { findingsOf, type Finding } from './finding.js';

const { ok, error } = findingsOf('backends');

/** `answer` is the status of its free route, or why there was none. */
export function checkBackend({ name, provider }: BackendConfig, answer: number | string | undefined): Finding {
  if (answer === undefined) return ok(`"${name}" is configured. It has no free route to try.`);
  if (typeof answer === 'string')
    return error(
      `"${name}" cannot be reached: ${answer}`,
      provider === 'ollama' ? 'Start it: ollama serve' : 'Check its "baseUrl", its credentials and the network.',
    );
  if (answer === 401 || answer === 403)
    return error(`"${name}" turns its key down (HTTP ${answer}).`, 'Give a current key in its "apiKey".');
  return answer >= 500 && answer !== 501
    ? error(`"${name}" answers with HTTP ${answer}.`, 'Try again later, or add a backend to fail over to.')
    : ok(`"${name}" answers.`);
}
