import { difficultyFromBits, displayHash, type Header, workFromBits } from "@assay/core";
import type { ReactNode } from "react";
import { count, difficultyWords, magnitude, utcTime } from "../../lib/format.ts";
import { Hash } from "../hash.tsx";
import { Card, Fact } from "../ui.tsx";
import { HashAgainstTarget } from "./target.tsx";

const hex = (value: number): string => `0x${(value >>> 0).toString(16).padStart(8, "0")}`;

export function HeaderCard({ header }: { header: Header }): ReactNode {
  const { version, prevHash, merkleRoot, time, bits, nonce } = header;
  return (
    <Card title="Header" aside="The 80 bytes that miners hash">
      <dl className="facts">
        <Fact label="Version" note="Bits for signalling upgrades, and spare room to search in">
          <code>{hex(version)}</code>
        </Fact>
        <Fact label="Previous block" note="The link that makes it a chain">
          {/^0+$/.test(prevHash) ? (
            "None: this is the first block"
          ) : (
            <Hash value={prevHash} href={`/block/${prevHash}`} />
          )}
        </Fact>
        <Fact label="Merkle root" note="One hash that fixes every transaction, and their order">
          <Hash value={displayHash(merkleRoot)} />
        </Fact>
        <Fact label="Time" note="By the miner's clock">
          {utcTime(time)}
        </Fact>
        <Fact label="Bits" note="The target, in short form">
          <code>{hex(bits)}</code>
        </Fact>
        <Fact label="Nonce" note="Changed until the hash fell below the target">
          {count(nonce)}
        </Fact>
      </dl>
    </Card>
  );
}

export function WorkCard({ header, chainwork }: { header: Header; chainwork: string | undefined }): ReactNode {
  const work = workFromBits(header.bits);
  return (
    <Card title="Proof of work" aside="The hash must not be above the target">
      <HashAgainstTarget header={header} />
      <dl className="facts">
        {work > 0n && <Fact label="Difficulty">{difficultyWords(difficultyFromBits(header.bits))}</Fact>}
        <Fact label="Expected tries">{magnitude(work)} hashes</Fact>
        {chainwork && <Fact label="Chain up to here">{magnitude(BigInt(`0x${chainwork}`))} hashes</Fact>}
      </dl>
    </Card>
  );
}
