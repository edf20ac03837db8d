import { NativeSelect, Textarea, TextInput } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import type { Checklist, Checklists } from '../api/replies.js';
import { at, send } from '../api/request.js';
import { Form } from '../parts/form.js';

export function StartForm({ templates }: Pick<Checklists, 'templates'>) {
  const [template, setTemplate] = useInputState(templates[0]?.name ?? '');
  const [title, setTitle] = useInputState('');
  const [lines, setLines] = useInputState('');
  const start = async () => {
    const items = lines.split('\n').filter((line) => line.trim());
    const { id } = await send<Checklist>('POST', '/checklists', template ? { template } : { title, items });
    location.assign(at`#/checklists/${id}`);
  };
  return (
    <Form submit="Start" act={start}>
      {templates.length > 0 && (
        <NativeSelect
          label="Template"
          value={template}
          onChange={setTemplate}
          data={[
            ...templates.map((each) => ({ value: each.name, label: each.title ?? each.name })),
            { value: '', label: 'None: write my own' },
          ]}
        />
      )}
      {!template && (
        <>
          <TextInput label="Title" required value={title} onChange={setTitle} />
          <Textarea label="Items" description="One on each line." required rows={6} value={lines} onChange={setLines} />
        </>
      )}
    </Form>
  );
}
