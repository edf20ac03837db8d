import { Button, NativeSelect, Stack, Text, Textarea, TextInput } from '@mantine/core';
import { useState } from 'react';
import type { Tool, ToolResult } from '../api/replies.js';
import { at, messageOf, send } from '../api/request.js';
import { ONCE, useReply } from '../api/use-reply.js';
import { Block } from '../parts/block.js';
import { Form } from '../parts/form.js';
import { Loaded } from '../parts/loaded.js';
import { Aside } from '../parts/panel.js';
import { notify } from '../shell/notice.js';
import { ResultView } from './result-view.js';
import { argumentsOf, fieldsOf, parseArguments, type Entries, type Field } from './schema-fields.js';
import type { ListedTool } from './tool-choice.js';

export function TryTool({ name, readOnly }: ListedTool) {
  const reading = useReply<Tool>(at`/tools/${name}`, ONCE);
  return <Loaded from={reading}>{(tool) => <CallForm name={name} tool={tool} readOnly={readOnly} />}</Loaded>;
}

function CallForm({ name, tool, readOnly }: { name: string; tool: Tool; readOnly: boolean }) {
  const fields = fieldsOf(tool.inputSchema);
  const [entries, setEntries] = useState<Entries>(new Map());
  const [json, setJson] = useState(fields ? undefined : '{}');
  const [answer, setAnswer] = useState<{ result: ToolResult; milliseconds: number }>();

  const call = async () => {
    setAnswer(undefined);
    const values = json === undefined ? argumentsOf(fields ?? [], entries) : parseArguments(json);
    const began = performance.now();
    const result = await send<ToolResult>('POST', at`/tools/${name}/call`, { arguments: values });
    setAnswer({ result, milliseconds: performance.now() - began });
  };
  const switchEditor = () => {
    try {
      setJson(json === undefined ? JSON.stringify(argumentsOf(fields ?? [], entries), null, 2) : undefined);
    } catch (error) {
      notify(messageOf(error), 'fault');
    }
  };

  return (
    <Stack>
      {typeof tool.description === 'string' && (
        <Text size="sm" style={{ whiteSpace: 'pre-line' }}>
          {tool.description}
        </Text>
      )}
      <Form
        submit="Call"
        act={call}
        beside={
          fields && (
            <Button variant="default" onClick={switchEditor}>
              {json === undefined ? 'Edit as JSON' : 'Back to the form'}
            </Button>
          )
        }
      >
        {json === undefined ? (
          fields?.map((field) => (
            <FieldInput
              key={field.name}
              field={field}
              value={entries.get(field.name) ?? ''}
              onChange={(value) => setEntries(new Map(entries).set(field.name, value))}
            />
          ))
        ) : (
          <>
            <Textarea
              label="Arguments, as JSON"
              className="json"
              rows={6}
              resize="vertical"
              spellCheck={false}
              value={json}
              onChange={({ target }) => setJson(target.value)}
            />
            <details>
              <summary>Its schema</summary>
              <Block label="Schema">{JSON.stringify(tool.inputSchema, null, 2)}</Block>
            </details>
          </>
        )}
        <Aside>
          {readOnly
            ? 'This is a real call. The tool says that it changes nothing.'
            : 'This is a real call, and it may change things.'}
        </Aside>
      </Form>
      <div aria-live="polite">{answer && <ResultView {...answer} />}</div>
    </Stack>
  );
}

function FieldInput({ field, value, onChange }: { field: Field; value: string; onChange: (value: string) => void }) {
  const shown = (each: unknown) => (typeof each === 'string' ? each : JSON.stringify(each));
  const fallback = field.fallback === undefined ? undefined : `Default: ${shown(field.fallback)}`;
  const shared = {
    label: field.name,
    description: field.description,
    required: field.isRequired,
    value,
    onChange: ({ target }: { target: { value: string } }) => onChange(target.value),
  };
  switch (field.kind) {
    case 'choice':
      return (
        <NativeSelect {...shared}>
          <option value="">{fallback ?? 'Not given'}</option>
          {field.choices.map((choice, index) => (
            <option key={index} value={JSON.stringify(choice)}>
              {shown(choice)}
            </option>
          ))}
        </NativeSelect>
      );
    case 'number':
      return <TextInput {...shared} type="number" step="any" placeholder={fallback} />;
    case 'text':
      return <Textarea {...shared} rows={1} resize="vertical" placeholder={fallback} />;
    case 'json':
      return (
        <Textarea
          {...shared}
          className="json"
          rows={3}
          resize="vertical"
          spellCheck={false}
          placeholder={fallback ?? 'JSON'}
        />
      );
  }
}
