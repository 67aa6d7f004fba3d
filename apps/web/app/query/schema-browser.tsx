import type { Catalog } from "@assay/db/analytics/catalog";
import type { ReactNode } from "react";
import { Card } from "../../components/ui.tsx";

interface SchemaBrowserProps {
  readonly catalog: Catalog;
  onPreview(relation: string): void;
}

function Entry({ name, type, description }: { name: string; type: string; description: string }): ReactNode {
  return (
    <div>
      <dt>
        <code>{name}</code> <span className="muted">{type}</span>
      </dt>
      <dd className="muted">{description}</dd>
    </div>
  );
}

export function SchemaBrowser({ catalog, onPreview }: SchemaBrowserProps): ReactNode {
  return (
    <Card title="Schema">
      <div className="sql-schema">
        {catalog.relations.map(({ name, description, columns }) => (
          <details key={name} name="schema">
            <summary className="mono">{name}</summary>
            <p>{description}</p>
            <button type="button" className="button" onClick={() => onPreview(name)}>
              Show 20 rows
            </button>
            <dl>
              {columns.map((column) => (
                <Entry key={column.name} {...column} />
              ))}
            </dl>
          </details>
        ))}
        <details name="schema">
          <summary>Functions</summary>
          <dl>
            {catalog.functions.map(({ name, parameters, description }) => (
              <Entry key={name} name={name} type={`(${parameters})`} description={description} />
            ))}
          </dl>
        </details>
      </div>
    </Card>
  );
}
