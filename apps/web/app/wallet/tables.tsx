import { type CsvValue, csvRow } from "@assay/core/display/csv";
import { formatBtc } from "@assay/core/encoding/amounts";
import type { HistoryEntry, WalletCoin } from "@assay/core/wallet/ledger";
import type { Wallet } from "@assay/core/wallet/wallet";
import { type ReactNode, useState } from "react";
import { Amount } from "../../components/amount.tsx";
import { Hash } from "../../components/hash.tsx";
import { type Column, Table } from "../../components/table.tsx";
import { Badge, Card, Empty } from "../../components/ui.tsx";
import { count, plural, utcTime } from "../../lib/format.ts";
import { download } from "./download.ts";

const PAGE = 25;

interface ListingProps<Row> {
  readonly title: string;
  /** How many rows are shown at first. */
  readonly first: number;
  readonly rows: readonly Row[];
  readonly rowKey: (row: Row) => string;
  readonly columns: readonly Column<Row>[];
  /** The file holds every row, shown or not. */
  readonly csv: Readonly<Record<string, (row: Row) => CsvValue>>;
}

function Listing<Row>({ title, first, rows, rowKey, columns, csv }: ListingProps<Row>): ReactNode {
  const [shown, setShown] = useState(first);
  const name = title.toLowerCase();
  function save(): void {
    const lines = [Object.keys(csv), ...rows.map((row) => Object.values(csv).map((cell) => cell(row)))];
    download(`wallet-${name}.csv`, "text/csv", lines.map(csvRow).join(""));
  }
  const aside = (
    <button type="button" className="button" onClick={save}>
      {title} as CSV
    </button>
  );
  return (
    <Card title={title} aside={aside} id={name}>
      {rows.length === 0 ? (
        <Empty title={`No ${name}`} />
      ) : (
        <Table label={`Table of ${name}`} rows={rows.slice(0, shown)} rowKey={rowKey} columns={columns} />
      )}
      {rows.length > shown && (
        <button type="button" className="button" onClick={() => setShown(shown + 4 * PAGE)}>
          Show more of the {count(rows.length)}
        </button>
      )}
    </Card>
  );
}

const unconfirmed = <Badge tone="warn">Unconfirmed</Badge>;
const tooYoung = <Badge tone="warn">Immature</Badge>;

/** On a phone, the column that there is no room for goes under the hash. */
function hashWith(hash: ReactNode, note: ReactNode): ReactNode {
  return (
    <>
      {hash}
      <span className="note narrow-only">{note}</span>
    </>
  );
}

export function History({ history }: { history: readonly HistoryEntry[] }): ReactNode {
  return (
    <Listing
      title="History"
      first={10}
      rows={history}
      rowKey={({ txid }) => txid}
      columns={[
        {
          name: "Transaction",
          cell: ({ txid, height }) =>
            hashWith(
              <Hash value={txid} href={`/tx/${txid}`} />,
              height === undefined ? unconfirmed : `block ${count(height)}`,
            ),
        },
        {
          name: "Block",
          className: "wide-only",
          cell: ({ height }) => (height === undefined ? unconfirmed : <a href={`/block/${height}`}>{count(height)}</a>),
        },
        { name: "Time", className: "wide-only", cell: ({ time }) => time && utcTime(time) },
        { name: "Amount", className: "num", cell: ({ amount }) => <Amount sats={amount} signed /> },
        { name: "Balance", className: "num wide-only", cell: ({ balance }) => <Amount sats={balance} /> },
      ]}
      csv={{
        txid: ({ txid }) => txid,
        height: ({ height }) => height,
        time: ({ time }) => time && new Date(time * 1000).toISOString(),
        amount_btc: ({ amount }) => formatBtc(amount),
        fee_btc: ({ fee }) => fee && formatBtc(fee),
        balance_btc: ({ balance }) => formatBtc(balance),
      }}
    />
  );
}

export function Coins({ wallet, coins }: { wallet: Wallet; coins: readonly WalletCoin[] }): ReactNode {
  const isChange = (branch: number): boolean =>
    wallet.accounts.some(({ receive, change }) => branch === change && change !== receive);
  return (
    <Listing
      title="Coins"
      first={PAGE}
      rows={coins}
      rowKey={({ txid, vout }) => `${txid}:${vout}`}
      columns={[
        {
          name: "Output",
          cell: ({ txid, vout, confirmations, immature }) =>
            hashWith(
              <Hash value={`${txid}:${vout}`} href={`/tx/${txid}`} />,
              immature ? tooYoung : confirmations ? plural(confirmations, "confirmation") : unconfirmed,
            ),
        },
        {
          name: "Address",
          className: "wide-only",
          cell: ({ owner: { address, branch } }) => (
            <>
              <Hash value={address} href={`/address/${address}`} /> {isChange(branch) && <Badge>Change</Badge>}
            </>
          ),
        },
        {
          name: "Confirmations",
          className: "num wide-only",
          cell: ({ confirmations, immature }) => (
            <>
              {immature && tooYoung} {confirmations ? count(confirmations) : unconfirmed}
            </>
          ),
        },
        { name: "Amount", className: "num", cell: ({ value }) => <Amount sats={value} /> },
      ]}
      csv={{
        txid: ({ txid }) => txid,
        vout: ({ vout }) => vout,
        address: ({ owner }) => owner.address,
        branch: ({ owner }) => owner.branch,
        index: ({ owner }) => owner.index,
        confirmations: ({ confirmations }) => confirmations,
        amount_btc: ({ value }) => formatBtc(value),
      }}
    />
  );
}
