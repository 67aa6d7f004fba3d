"use client";

import type { ReactNode } from "react";
import { Badge, Card, Fact, Loading, Notice } from "../../components/ui.tsx";
import { useLoaded } from "../../lib/use-loaded.ts";

interface Schema {
  readonly type?: string | readonly string[];
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
  readonly items?: Schema;
  readonly anyOf?: readonly Schema[];
}

interface Body {
  readonly content?: Readonly<Record<string, { readonly schema?: Schema }>>;
}

interface Operation {
  readonly tags: readonly string[];
  readonly summary?: string;
  readonly description?: string;
  readonly parameters: readonly { readonly name: string; readonly in: string; readonly description?: string }[];
  readonly requestBody?: Body;
  readonly responses: { readonly 200: Body };
}

/** A schema in the manner of a TypeScript type. */
function outline({ type = "any", properties, required = [], items, anyOf }: Schema, indent = ""): string {
  if (anyOf) return anyOf.map((each) => outline(each, indent)).join(" | ");
  if (items) return `${outline(items, indent)}[]`;
  if (!properties) return [type].flat().join(" | ");
  const fields = Object.entries(properties).map(
    ([name, field]) => `${indent}  ${name}${required.includes(name) ? "" : "?"}: ${outline(field, `${indent}  `)}\n`,
  );
  return `{\n${fields.join("")}${indent}}`;
}

function Shape({ body }: { body: Body }): ReactNode {
  const [[type, { schema }] = ["", {}]] = Object.entries(body.content ?? {});
  return type === "application/json" && schema ? <pre>{outline(schema)}</pre> : <code>{type}</code>;
}

function Route({ method, path, operation }: { method: string; path: string; operation: Operation }): ReactNode {
  const { summary, description, parameters, requestBody, responses } = operation;
  return (
    <details className="route">
      <summary>
        <Badge tone={method === "get" ? "info" : "gold"}>{method}</Badge>
        <code>/api{path}</code>
        <span className="note">{summary}</span>
      </summary>
      <dl className="facts">
        {description && <Fact label="About">{description}</Fact>}
        {parameters.map((each) => (
          <Fact key={each.name} label={<code>{each.in === "query" ? `?${each.name}` : each.name}</code>}>
            {each.description}
          </Fact>
        ))}
        {requestBody && (
          <Fact label="Takes">
            <Shape body={requestBody} />
          </Fact>
        )}
        <Fact label="Gives">
          <Shape body={responses[200]} />
        </Fact>
      </dl>
    </details>
  );
}

/** Drawn from the running server's own description, so it cannot fall behind. */
export function Routes({ url }: { url: string }): ReactNode {
  const { value, failure } = useLoaded<{ paths: Record<string, Record<string, Operation>> }>(url);
  if (failure) return <Notice tone="bad">The reference could not be loaded: {failure}.</Notice>;
  if (!value)
    return (
      <div className="needs-script">
        <Loading>Loading the reference…</Loading>
      </div>
    );
  const routes = Object.entries(value.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ method, path, operation })),
  );
  return [...new Set(routes.map(({ operation }) => operation.tags[0]))].map((tag) => (
    <Card key={tag} title={tag}>
      <div>
        {routes
          .filter(({ operation }) => operation.tags[0] === tag)
          .map((route) => (
            <Route key={route.method + route.path} {...route} />
          ))}
      </div>
    </Card>
  ));
}
