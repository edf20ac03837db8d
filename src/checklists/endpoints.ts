import * as z from 'zod/mini';
import { plainRequest } from '../gateway/plain-request.js';
import { isError, textOf } from '../gateway/tool-facts.js';
import { RawObject } from '../protocol/raw-object.js';
import { endpoint, type Endpoint, type RestRequest } from '../rest/endpoint.js';
import { HttpError } from '../rest/http-error.js';
import { durable } from '../store/open-store.js';
import { detailsSchema, shortText, updateSchema } from './changes.js';
import { ChecklistStore } from './checklist-store.js';
import type { ChecklistFeatureParts } from './feature.js';
import type { Run } from './run.js';
import * as shapes from './shapes.js';
import { progressOf, statusOf } from './status.js';

const LISTED = 100;

export function checklistEndpoints({ store, config, gateway, files }: ChecklistFeatureParts): Endpoint[] {
  const runs = () => new ChecklistStore<Run>(durable(store));
  const read = async (id = '') => {
    const run = await runs().read(id);
    if (!run) throw new HttpError(404, 'There is no such checklist.');
    return RawObject.from(statusOf(id, run, files));
  };
  /** Changes go through the tools, so that both ways keep the same rules. */
  const change = async (
    tool: string,
    { names: [checklist], body, caller, requestId, cancellation }: RestRequest<unknown, object>,
  ) => {
    const own = gateway.directory.tools.entries.find(({ source, original }) => source.isBuiltIn && original === tool);
    if (!own) throw new HttpError(409, 'Checklists are off. Add the key "checklists" to the configuration.');
    const params = RawObject.from({ name: own.name, arguments: { ...body, checklist } });
    const result = await plainRequest(
      gateway,
      { method: 'tools/call', params },
      { caller, view: {}, requestId, cancellation },
    );
    if (isError(result)) throw new HttpError(409, textOf(result));
    return read(checklist ?? result.object('structuredContent')?.string('id'));
  };

  return [
    endpoint({
      id: 'listChecklists',
      route: 'GET /checklists',
      summary: "The templates, and everyone's latest checklists.",
      reply: shapes.checklists,
      run: async () => ({
        enabled: config().checklists !== undefined,
        templates: Object.entries(config().checklists ?? {}).map(([name, { title }]) => ({ name, title })),
        checklists: await runs().of(undefined, LISTED, ({ id, run, updated }) => ({
          id,
          title: run.title,
          template: run.template,
          ...progressOf(run),
          updated,
        })),
      }),
    }),
    endpoint({
      id: 'startChecklist',
      route: 'POST /checklists',
      summary: 'Starts one from a template, or from a title and items.',
      reply: shapes.checklist,
      body: z.strictObject({
        template: z.optional(shortText),
        title: z.optional(shortText),
        items: z.optional(z.array(shortText)),
        details: z.optional(detailsSchema),
      }),
      run: (request) => change('checklist_start', request),
    }),
    endpoint({
      id: 'readChecklist',
      route: 'GET /checklists/{id}',
      summary: "A checklist's items and crew.",
      reply: shapes.checklist,
      run: ({ names }) => read(names[0]),
    }),
    endpoint({
      id: 'updateChecklist',
      route: 'PATCH /checklists/{id}',
      summary: 'Applies all of the updates, or none.',
      reply: shapes.checklist,
      body: z.strictObject({ updates: z.optional(z.array(updateSchema)), details: z.optional(detailsSchema) }),
      run: (request) => change('checklist_update', request),
    }),
    endpoint({
      id: 'verifyItem',
      onGateway: true,
      route: 'POST /checklists/{id}/verify',
      summary: 'Runs the test of an item that is marked `verify`.',
      reply: shapes.checklist,
      body: z.strictObject({ item: shortText }),
      run: (request) => change('checklist_verify', request),
    }),
  ];
}
