import { useState } from 'preact/hooks';
import { curl, type Document, type Operation, resolve, type Schema, schemaOf } from './document';

/** Text in which backticks mark code. */
export function Prose({ text = '' }: { text?: string }) {
  return (
    <>
      {text
        .split('\n\n')
        .filter(Boolean)
        .map((paragraph) => (
          <p key={paragraph} class="muted">
            {paragraph.split('`').map((part, i) => (i % 2 ? <code key={i}>{part}</code> : part))}
          </p>
        ))}
    </>
  );
}

function typeName(schema: Schema) {
  const name =
    schema.enum?.map((value) => JSON.stringify(value)).join(' | ') ?? [schema.type ?? 'any'].flat().join(' | ');
  return schema.format ? `${name} (${schema.format})` : name;
}

const deepest = 6; // A schema may refer to itself.

function Fields({ document, schema, depth = 0 }: { document: Document; schema: Schema; depth?: number }) {
  if (!schema.properties || depth > deepest) return null;
  const { properties, required = [] } = schema;
  // The server sorts keys, so only `required` keeps the author's order.
  const names = [...new Set([...required, ...Object.keys(properties)])];
  return (
    <ul class="fields">
      {names.map((name) => {
        const field = resolve(document, properties[name] ?? {});
        const item = field.items && resolve(document, field.items);
        return (
          <li key={name}>
            <code class="name">{name}</code>{' '}
            <span class="muted">
              {item ? `array of ${typeName(item)}` : typeName(field)}
              {!required.includes(name) && ', optional'}
            </span>
            <Prose text={field.description} />
            <Fields document={document} schema={item ?? field} depth={depth + 1} />
          </li>
        );
      })}
    </ul>
  );
}

function Details({ document, operation }: { document: Document; operation: Operation }) {
  const { description, parameters = [], requestBody, responses = {}, 'x-permission': permission } = operation;
  return (
    <div class="operation-body">
      <Prose text={description} />
      {permission && (
        <p>
          Needs the permission <code>{permission}</code>.
        </p>
      )}
      <pre>{curl(document, operation)}</pre>
      {parameters.length > 0 && (
        <>
          <h3>Parameters</h3>
          <ul class="fields">
            {parameters.map(({ name, in: place, required, description, schema = {} }) => (
              <li key={name}>
                <code class="name">{name}</code>{' '}
                <span class="muted">
                  {typeName(resolve(document, schema))}, in the {place}
                  {!required && ', optional'}
                </span>
                <Prose text={description} />
              </li>
            ))}
          </ul>
        </>
      )}
      {requestBody && (
        <>
          <h3>Body</h3>
          <Fields document={document} schema={schemaOf(document, requestBody)} />
        </>
      )}
      <h3>Answers</h3>
      {Object.entries(responses).map(([status, response]) => (
        <details key={status} open={status.startsWith('2')}>
          <summary>
            <span class={status.startsWith('2') ? 'badge good' : 'badge plain'}>{status}</span>
          </summary>
          <Prose text={resolve(document, response).description} />
          <Fields document={document} schema={schemaOf(document, response)} />
        </details>
      ))}
    </div>
  );
}

const tones: Record<string, string> = { GET: 'info', POST: 'good', DELETE: 'bad' };

export function OperationRow({ document, operation }: { document: Document; operation: Operation }) {
  const [open, setOpen] = useState(false);
  const { method, path, summary } = operation;
  return (
    <details class="operation" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <span class={`badge ${tones[method] ?? 'warn'}`}>{method}</span> <code>{path}</code>{' '}
        <span class="muted">{summary}</span>
      </summary>
      {open && <Details document={document} operation={operation} />}
    </details>
  );
}
