-- `scripts_script` decodes every segwit address that is stored. Programs of 20 and 32 bytes are nearly all that there
-- are, and one expression with fixed offsets reads them much sooner than a loop. So the function is generated here.
-- It calls no other of ours, which it would have to find under any role's search path.
do $generate$
declare
  -- BIP173: the five bits of the letter at an offset, from a table of ASCII.
  letter constant text := $$get_byte('\x0000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000f000a1115141a1e07050000000000000000000000000000000000000000000000000000000000000000000000000000001d00180d190908170012161f1b1300010003100b1c0c0e060402'::bytea, get_byte(letters, %s))$$;
  -- For each size, the program in words of 64 bits. A word ORs the letters that overlap it, each shifted to its place.
  programs text[] := array(
    select string_agg(format(case when size - 8 * word = 4 then 'int4send(((%s) >> 32)::integer)' else 'int8send(%s)' end, bits),
      ' || ' order by word)
    from unnest(array[20, 32]) size, generate_series(0, (size - 1) / 8) word,
      lateral (
        select string_agg(
          format('(%s::bigint %s %s)', format(letter, 1 + n), case when shift < 0 then '>>' else '<<' end, abs(shift)),
          ' | ' order by n) as bits
        from generate_series(64 * word / 5, (least(64 * word + 64, 8 * size) - 1) / 5) n,
          lateral (values (59 - 5 * n + 64 * word)) placed (shift)) letters
    group by size order by size);
begin
  execute format($function$
    create or replace function segwit_script(address text) returns bytea language plpgsql immutable strict parallel safe as $$
    declare
      -- The version, the program and six letters of checksum.
      letters constant bytea := textsend(split_part(address, '1', 2));
      script bytea;
    begin
      if length(letters) = 39 then return int2send((%1$s * 256 + 20)::smallint) || %2$s; end if;
      if length(letters) = 59 then return int2send((%1$s * 256 + 32)::smallint) || %3$s; end if;
      script := int2send((%1$s * 256 + (length(letters) - 7) * 5 / 8)::smallint);
      -- Each byte lies within three letters.
      for start in 0..8 * get_byte(script, 1) - 8 by 8 loop
        script := script || set_byte('\x00'::bytea, 0, ((%4$s << 10) | (%5$s << 5) | %6$s) >> (7 - mod(start, 5)) & 255);
      end loop;
      return script;
    end $$ $function$,
    format('coalesce(80 + nullif(%s, 0), 0)', format(letter, 0)), programs[1], programs[2],
    format(letter, 'start / 5 + 1'), format(letter, 'start / 5 + 2'), format(letter, 'start / 5 + 3'));
end $generate$;
