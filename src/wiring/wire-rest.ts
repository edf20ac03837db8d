import { restApp, runDelegated } from '../api/rest/rest-app.js';
import type { RestParts } from '../api/rest/rest-parts.js';
import type { Delegated } from '../api/rest/run-endpoint.js';
import type { App } from '../app.js';
import { ConfigDraft } from '../config/edit/config-draft.js';
import type { Cancellation } from '../lifetime/cancellation.js';
import type { WaysIn, WaysParts } from './ways-in.js';

/** Hands the REST API what it needs. It is loaded with its first request. */
export function wireRest(app: App, ways: WaysIn, { files, env, node }: WaysParts) {
  const { locations, log, store, audit, gateway, servers, models, journal, pins, observers } = app;
  const parts: RestParts = {
    ...{ locations, log, store, audit, gateway, servers, models, journal, pins, files, env },
    ...{ auth: ways.auth, readings: observers.readings, applications: node.applications },
    config: () => app.config,
    configFault: () => app.configFault,
    gatewayOrigin: () => node.gatewayOrigin(),
    statuses: () => node.statuses(),
    applicationsChanged: () => node.applicationsChanged(),
    askGateway: node.isRegistry ? (request, cancellation) => node.askGateway('rest', request, cancellation) : undefined,
    tunnelUrls: () => ways.tunnelUrls,
    flushUsage: () => observers.flush(),
    draft: () => new ConfigDraft(locations, env),
    edit: (...change) => app.edit(...change),
    restart: (server) => node.restart(server),
    hold: (work) => app.edge.track(work),
  };
  return {
    app: () => restApp(parts),
    runDelegated: (request: Delegated, cancellation: Cancellation) => runDelegated(parts, request, cancellation),
  };
}
