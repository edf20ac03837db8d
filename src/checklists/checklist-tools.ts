import * as z from 'zod/mini';
import type { Template } from '../config/checklist-schema.js';
import { shortHash } from '../gateway/assign-names.js';
import { defineTool, ToolOutput, type BuiltInTool } from '../gateway/built-in-source.js';
import { linkBlocks, type FileKeeper, type FileRef } from '../gateway/file-keeper.js';
import type { InnerCalls } from '../gateway/inner-calls.js';
import { MemoryHold } from '../lifetime/memory-budget.js';
import { RawObject } from '../protocol/raw-object.js';
import { messageOf } from '../text/message-of.js';
import { applyDetails, applyUpdates, detailsSchema, shortText, updateSchema, type Update } from './changes.js';
import { actorOf, type Checklists, type RunAccess } from './checklists.js';
import { theOne } from './match.js';
import { savePhoto } from './photos.js';
import { reportOf } from './report.js';
import { understand, type AskModel } from './say.js';
import { progressOf, statusOf } from './status.js';
import { verifyItem } from './verify.js';

export interface ChecklistParts {
  checklists: Checklists;
  files: FileKeeper;
  inner: InnerCalls;
  askModel: AskModel;
}

const checklist = z.string();
const optional = z.optional;
const as = optional(shortText);
const details = optional(detailsSchema);
const names = optional(z.array(shortText).check(z.maxLength(50)));
const adHocItem = z.union([
  shortText,
  z.strictObject({ name: shortText, section: optional(shortText), aliases: names, after: names }),
]);

const REPORTED_CHANGES = 500;
const LISTED_RUNS = 100;
/** A photo in a report is held as base64, as part of the page, and as the page's bytes. */
const PHOTO_COPIES = 3;

export function checklistTools({ checklists, files, inner, askModel }: ChecklistParts): BuiltInTool[] {
  const templates = Object.keys(checklists.templates);

  const update = async (access: RunAccess, updates: Update[], newDetails: z.output<typeof details>) => {
    const { run, changes } = await checklists
      .change(access, (current, actor) => [
        ...applyDetails(current, newDetails ?? {}),
        ...applyUpdates(current, updates, actor),
      ])
      .catch((error: unknown) => Promise.reject(new Error(`Nothing was changed. ${messageOf(error)}`)));
    return { changes, ...progressOf(run) };
  };

  return [
    defineTool({
      name: 'checklist_start',
      description: `Starts a shared checklist, from ${templates.length > 0 ? `a template (${templates.join(', ')}) or from ` : ''}a title and items. Whoever is given its id can update it.`,
      input: z.object({
        template: optional(shortText),
        title: optional(shortText),
        items: optional(z.array(adHocItem)),
        details,
      }),
      async run({ template: said, title, items, details: given = {} }, context) {
        if ((said === undefined) === (items === undefined))
          throw new Error('Give either a template, or a title and items.');
        const name =
          said &&
          theOne('template', said, Object.keys(checklists.templates), (each) => ({ label: each, names: [each] }));
        const adHoc = (items ?? [])
          .map((item) => (typeof item === 'string' ? { name: item } : item))
          .map(({ name: own, section = '', aliases = [], after = [] }) => ({ name: own, section, aliases, after }));
        const template: Template =
          name === undefined ? { details: [], items: adHoc } : (checklists.templates[name] as Template);
        const { id, run } = await checklists.start(
          title ?? template.title ?? name ?? 'Checklist',
          name,
          template,
          given,
          context,
        );
        return statusOf(id, run, files);
      },
    }),
    defineTool({
      name: 'checklist_join',
      description: "Adds a person or an agent to a checklist's crew.",
      input: z.object({ checklist, name: shortText }),
      run: async ({ checklist: id, name }, requester) =>
        statusOf(id, (await checklists.join({ id, requester }, name)).run, files),
    }),
    defineTool({
      name: 'checklist_update',
      description:
        'Applies all of the updates or none. Each names an item (loosely), a whole section, or mine. Only crew can be assigned, and assigning does not check. `as` is the crew member who is acting; a photo is base64.',
      input: z.object({
        checklist,
        updates: optional(z.array(z.extend(updateSchema, { photo: optional(z.string()) })).check(z.maxLength(1000))),
        details,
        as,
      }),
      async run({ checklist: id, updates = [], details: given, as: name }, requester) {
        if (updates.length === 0 && !given) throw new Error('Give updates, or details.');
        const saved: (FileRef | undefined)[] = [];
        try {
          for (const { photo } of updates)
            saved.push(photo === undefined ? undefined : await savePhoto(files, requester.caller, photo));
          return await update(
            { id, requester, as: name },
            updates.map((each, index) => ({ ...each, photo: saved[index] })),
            given,
          );
        } catch (error) {
          await Promise.allSettled(saved.flatMap((file) => (file ? files.remove(file) : [])));
          throw error;
        }
      },
    }),
    defineTool({
      name: 'checklist_status',
      description: "A checklist's items and crew. `history` adds that many of the latest changes.",
      input: z.object({ checklist, history: optional(z.int().check(z.gte(0), z.lte(10_000))) }),
      readOnly: true,
      run: async ({ checklist: id, history }) => ({
        ...statusOf(id, await checklists.read(id), files),
        history: history ? await checklists.store.history(id, history) : undefined,
      }),
    }),
    defineTool({
      name: 'checklist_say',
      description: 'Has a model turn a sentence, as it was spoken, into updates to a checklist, and applies them.',
      input: z.object({ checklist, text: z.string().check(z.minLength(1), z.maxLength(4000)), as }),
      async run({ checklist: id, text, as: name }, requester) {
        const run = await checklists.read(id);
        const { updates, details: given } = await understand(
          text,
          run,
          actorOf(run, requester, name),
          requester,
          askModel,
        );
        return update({ id, requester, as: name }, updates, given);
      },
    }),
    defineTool({
      name: 'checklist_verify',
      description: 'Runs the test of an item that is marked verify. It is the only way to check such an item.',
      input: z.object({ checklist, item: shortText, as }),
      async run({ checklist: id, item, as: name }, requester) {
        const outcome = await verifyItem(checklists, inner, { id, requester, as: name }, item, requester);
        return RawObject.from({
          content: [{ type: 'text', text: JSON.stringify(outcome) }],
          structuredContent: outcome,
          isError: !outcome.passed || undefined,
        });
      },
    }),
    defineTool({
      name: 'checklist_report',
      description: "Writes a checklist's report, and gives it with a link that expires.",
      input: z.object({ checklist, format: optional(z.enum(['markdown', 'html'])) }),
      async run({ checklist: id, format = 'markdown' }, context) {
        const run = await checklists.read(id);
        const history = await checklists.store.history(id, REPORTED_CHANGES);
        const report = reportOf(format, run, history, (file) => files.link(file).url ?? files.link(file).uri);
        const hold = new MemoryHold(context.caller.id, "this report's photos");
        const save = async () => {
          // The saved page holds its photos, so that it outlasts their links.
          const embedded = new Map<FileRef, string>();
          for (const file of format === 'html' ? run.items.flatMap(({ photos = [] }) => photos) : []) {
            const bytes = await files.read(file).catch(() => undefined);
            hold.resize(hold.bytes + PHOTO_COPIES * (bytes?.length ?? 0));
            embedded.set(file, bytes ? `data:${files.link(file).mimeType};base64,${bytes.toString('base64')}` : '');
          }
          const page = embedded.size > 0 ? reportOf(format, run, history, (file) => embedded.get(file) ?? '') : report;
          // Its link may be passed to people who are not to have the run's id.
          const name = `output/checklist-${shortHash(id)}${shortHash(id, 1)}.${format === 'html' ? 'html' : 'md'}`;
          return files.save(context.caller, name, Buffer.from(page));
        };
        const link = files.link(await save().finally(hold.release));
        return new ToolOutput({ report, ...link }, linkBlocks(link, context));
      },
    }),
    defineTool({
      name: 'checklist_list',
      description: 'The templates, and the latest checklists that you have started or changed.',
      input: z.object({}),
      readOnly: true,
      run: async (_, { caller }) => ({
        templates: Object.entries(checklists.templates).map(([name, { title, details: wanted, items }]) => ({
          name,
          title,
          details: wanted,
          items: items.length,
        })),
        checklists: await checklists.store.of(caller.id, LISTED_RUNS, ({ id, run, updated }) => ({
          id,
          title: run.title,
          template: run.template,
          details: run.details,
          ...progressOf(run),
          updated,
        })),
      }),
    }),
  ];
}
