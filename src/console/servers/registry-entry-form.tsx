import { Button, Text, TextInput } from '@mantine/core';
import { useState } from 'react';
import type { Addition, RegistryEntry } from '../api/replies.js';
import { send } from '../api/request.js';
import { Block, Diff } from '../parts/block.js';
import { Form } from '../parts/form.js';
import { OutsideLink } from '../parts/outside-link.js';
import { Aside } from '../parts/panel.js';
import { notify } from '../shell/notice.js';

/** Adding runs a command, so it is offered only for the very values whose command is on show. */
export function RegistryEntryForm({
  entry,
  onBack,
  onAdded,
}: {
  entry: RegistryEntry;
  onBack: () => void;
  onAdded: () => void;
}) {
  const [draft, setDraft] = useState({ name: '', params: new Map<string, string>() });
  const [review, setReview] = useState<{ of: typeof draft; addition: Addition }>();
  const reviewed = review?.of === draft ? review.addition : undefined;
  const act = async () => {
    const addition = await send<Addition>('POST', '/servers', {
      from: entry.name,
      name: draft.name.trim() || undefined,
      params: Object.fromEntries([...draft.params].filter(([, value]) => value !== '')),
      dryRun: !reviewed,
    });
    if (!addition.added) return setReview({ of: draft, addition });
    notify(`Added ${addition.name}.`);
    onAdded();
  };
  return (
    <Form
      submit={reviewed ? `Add ${reviewed.name}` : 'Review'}
      act={act}
      beside={
        <Button variant="default" onClick={onBack}>
          Back
        </Button>
      }
    >
      <div>
        <Text fw={600}>{entry.title}</Text>
        <Text size="sm">{entry.description}</Text>
        {entry.homepage && (
          <Aside>
            <OutsideLink url={entry.homepage} />
          </Aside>
        )}
      </div>
      <TextInput
        label="Name"
        description="It goes before the names of its tools. Leave it empty for the usual one."
        autoFocus
        value={draft.name}
        onChange={({ target }) => setDraft({ ...draft, name: target.value })}
      />
      {Object.entries(entry.parameters).map(([key, parameter]) => (
        <TextInput
          key={key}
          label={key}
          description={`${parameter.description}${parameter.secret ? ' It is kept as a secret, outside the file.' : ''}`}
          type={parameter.secret ? 'password' : 'text'}
          autoComplete="off"
          required={parameter.required && !parameter.default}
          placeholder={parameter.default ?? parameter.example}
          value={draft.params.get(key) ?? ''}
          onChange={({ target }) => setDraft({ ...draft, params: new Map(draft.params).set(key, target.value) })}
        />
      ))}
      {reviewed && (
        <>
          <Text size="sm" fw={500}>
            {entry.kind === 'url' ? 'The gateway will connect to' : 'The gateway will run this, with your rights'}
          </Text>
          <Block label="Command" className="block whole">
            {reviewed.command}
          </Block>
          <details>
            <summary>The change to the configuration file</summary>
            <Diff label="Changes to the configuration" patch={reviewed.diff} />
          </details>
        </>
      )}
    </Form>
  );
}
