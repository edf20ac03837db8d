import { restApp, runDelegated } from '../api/rest/rest-app.js';
import type { RestParts } from '../api/rest/rest-parts.js';
import type { Delegated, Outcome } from '../api/rest/run-endpoint.js';
import { serverEndpoints } from '../api/rest/server-endpoints.js';
import { toolEndpoints } from '../api/rest/tool-endpoints.js';
import { ApplicationKeys } from '../auth/application-keys.js';
import type { Authenticator } from '../auth/authenticator.js';
import type { Cancellation } from '../lifetime/cancellation.js';
import type { ClusterNode } from './cluster-node.js';
import type { ListeningNode } from './features.js';
import type { Parts } from './parts.js';
import type { Reloader } from './reloader.js';

export interface RestApi {
  app(): ReturnType<typeof restApp>;
  runDelegated(request: Delegated, cancellation: Cancellation): Promise<Outcome>;
}

/** Gathers the REST API from the features. It is loaded with its first request. */
export async function wireRest(
  parts: Parts,
  reloader: Reloader,
  node: ClusterNode,
  auth: Authenticator,
): Promise<RestApi> {
  const { observers, addresses, live, edge } = parts;
  const rest: RestParts = {
    ...parts,
    readings: observers.readings,
    gatewayOrigin: () => node.gatewayOrigin(),
    statuses: () => node.statuses(),
    askGateway: node.isRegistry ? (request, cancellation) => node.askGateway('rest', request, cancellation) : undefined,
    flushUsage: () => observers.flush(),
    edit: reloader.edit,
    restart: (server) => node.restart(server),
    hold: (work) => edge.track(work),
  };
  const listening: ListeningNode = {
    auth,
    applications: node.applications,
    applicationKeys: new ApplicationKeys(auth),
    applicationsChanged: () => node.applicationsChanged(),
    statuses: () => node.statuses(),
    tunnelUrls: () => addresses.tunnelUrls,
    configFault: () => live.fault,
  };
  const ofFeatures = await Promise.all(reloader.features.flatMap(({ endpoints }) => endpoints?.(listening) ?? []));
  const endpoints = [...serverEndpoints(rest), ...toolEndpoints(rest), ...ofFeatures.flat()];
  return {
    app: () => restApp(rest, endpoints),
    runDelegated: (request, cancellation) => runDelegated(rest, endpoints, request, cancellation),
  };
}
