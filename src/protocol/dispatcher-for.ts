import { Agent, EnvHttpProxyAgent, type Dispatcher } from 'undici';
import { isLoopbackName } from './loopback.js';

/** Goes by `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`, but straight to loopback. Whoever makes one destroys it. */
export function dispatcherFor(url: string | URL, options?: Agent.Options): Dispatcher {
  return isLoopbackName(new URL(url).hostname) ? new Agent(options) : new EnvHttpProxyAgent(options);
}
