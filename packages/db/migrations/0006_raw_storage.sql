-- Signatures and hashes do not compress, and trying costs more than the rest of storing a large transaction.
ALTER TABLE "transactions" ALTER COLUMN "raw" SET STORAGE EXTERNAL;--> statement-breakpoint
ALTER TABLE "side_blocks" ALTER COLUMN "raw" SET STORAGE EXTERNAL;--> statement-breakpoint
ALTER TABLE "merkle_tops" ALTER COLUMN "nodes" SET STORAGE EXTERNAL;
