"use client";

import { type KeyboardEvent, type PointerEvent, type ReactNode, useState } from "react";
import { Quantity } from "./ui.tsx";

/** One place along a chart: how far across and down it is, in thousandths, then its name and each series' value. */
export type Reading = readonly [across: number, down: number, name: string, ...values: string[]];

interface CrosshairProps {
  readonly label: string;
  readonly series: readonly (readonly [name: string, colour: string])[];
  readonly readings: readonly Reading[];
  /** The plot's top and height within the drawing, in pixels. */
  readonly plot: readonly [top: number, height: number];
  readonly children: ReactNode;
}

/** Reads a chart out under a mouse, a finger or the arrow keys. At rest it gives the last values. */
export function Crosshair({ label, series, readings, plot: [top, height], children }: CrosshairProps): ReactNode {
  const [pointed, point] = useState<number>();
  const last = readings.length - 1;
  const index = Math.min(pointed ?? last, last);
  const [across, down, name, ...values] = readings[index];

  function onPointer({ currentTarget, clientX }: PointerEvent): void {
    const { left, width } = currentTarget.getBoundingClientRect();
    const distances = readings.map(([x]) => Math.abs(x - ((clientX - left) / width) * 1000));
    point(distances.indexOf(Math.min(...distances)));
  }
  function onKeyDown(event: KeyboardEvent): void {
    const leap = Math.ceil(readings.length / 10);
    const moves = { ArrowLeft: -1, ArrowRight: 1, PageDown: -leap, PageUp: leap, Home: -last, End: last };
    const move = moves[event.key as keyof typeof moves];
    if (move === undefined) return;
    event.preventDefault();
    point(Math.max(0, Math.min(last, index + move)));
  }
  const x = `${across / 10}%`;
  return (
    <>
      <p className="readout">
        {series.length === 1 && (
          <strong>
            <Quantity>{values[0]}</Quantity>
          </strong>
        )}{" "}
        <span>{name}</span>
      </p>
      <div
        className="plot"
        role="slider"
        tabIndex={0}
        aria-label={label}
        aria-valuemin={0}
        aria-valuemax={last}
        aria-valuenow={index}
        aria-valuetext={`${name}: ${series.map(([each], i) => `${each} ${values[i]}`).join(", ")}`}
        onPointerDown={onPointer}
        onPointerMove={onPointer}
        onPointerLeave={({ pointerType }) => pointerType === "mouse" && point(undefined)}
        onKeyDown={onKeyDown}
        onBlur={() => point(undefined)}
      >
        {children}
        {pointed !== undefined && (
          <svg className="crosshair" aria-hidden="true">
            <line x1={x} x2={x} y1={top} y2={top + height} />
            <circle cx={x} cy={top + (down / 1000) * height} r={3.5} />
          </svg>
        )}
      </div>
      {series.length > 1 && (
        <figcaption className="legend values">
          {series.map(([each, colour], i) => (
            <span key={each} className={colour}>
              {each} <b>{values[i]}</b>
            </span>
          ))}
        </figcaption>
      )}
    </>
  );
}
