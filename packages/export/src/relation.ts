/** One relation as one file, from one snapshot. */
import { type ExportPlan, type ExportRequest, type ExportSummary, withExportPlan } from "@assay/db/analytics/export";
import type { WriteBytes } from "./destination.ts";
import type { Part } from "./format.ts";
import { FORMATS, type FormatName } from "./run-job.ts";
import { type ExportSource, encodeRuns } from "./run-pool.ts";

const CHARACTERS_PER_PART = 32_000_000;

async function* encodeWhole(source: ExportSource, plan: ExportPlan, format: FormatName): AsyncGenerator<Part> {
  let encoder = FORMATS[format].startPart(plan.columns);
  let [rows, characters] = [0, 0];
  for await (const batch of plan.batches(source.signal)) {
    for (const row of batch) {
      encoder.add(row);
      for (const cell of row) characters += cell?.length ?? 0;
      if (++rows < source.rowsPerRun && characters < CHARACTERS_PER_PART) continue;
      yield encoder.finish();
      encoder = FORMATS[format].startPart(plan.columns);
      [rows, characters] = [0, 0];
    }
  }
  yield encoder.finish();
}

export function exportRelation(
  source: ExportSource,
  request: ExportRequest,
  format: FormatName,
  write: WriteBytes,
): Promise<ExportSummary & { rows: number }> {
  return withExportPlan(source.pool, request, source.rowsPerRun, async (plan) => {
    const { summary, columns, anchor, runs } = plan;
    const file = await FORMATS[format].startFile(write, columns, summary);
    const jobs = runs?.map((run) => ({ ...run, relation: summary.relation, columns, anchor, format }));
    let rows = 0;
    for await (const part of jobs ? encodeRuns(source, jobs) : encodeWhole(source, plan, format)) {
      if (!part) throw new Error("a snapshot's chain cannot change");
      rows += part.rows;
      await file.append(part);
    }
    await file.finish();
    return { ...summary, rows };
  });
}
