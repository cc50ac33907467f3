// Feeds +stream=FILE to the bridge, and writes "clock e1 e2 col dry underflow", in hex, to
// +pins=FILE for each clock that is not plain idle.
//
//   +starve=N +seed=S   after N in 1000 records, the FIFO is empty for 1 to 64 clocks
//   +pause=N            it is empty for 64 clocks after record N
//   +reset=N            likewise, and rst is high for one of them
module bench;
  reg clk = 0, rst = 0, at_end = 0;
  reg [63:0] record, bytes;
  reg [8*4096:1] path;
  integer stream, pins, starve = 0, seed = 1, pause = 0, reset = 0;
  integer records = 0, gap = 0, clock = 0, quiet = 0, i;

  wire empty = at_end || gap != 0;
  wire read, col, dry, underflow;
  wire [23:0] e1, e2;

  lumen_bridge bridge (
      .clk(clk), .rst(rst),
      .fifo_data(empty ? 64'bx : record), .fifo_empty(empty), .fifo_read(read),
      .e1(e1), .e2(e2), .col(col), .dry(dry), .underflow(underflow)
  );

  // $fread fills from the top, and the stream is little-endian.
  task fetch;
    begin
      at_end <= $fread(bytes, stream) != 8;
      record <= {bytes[7:0], bytes[15:8], bytes[23:16], bytes[31:24],
                 bytes[39:32], bytes[47:40], bytes[55:48], bytes[63:56]};
    end
  endtask

  initial begin
    if ($value$plusargs("stream=%s", path)) stream = $fopen(path, "rb");
    if ($value$plusargs("pins=%s", path)) pins = $fopen(path, "w");
    i = $value$plusargs("starve=%d", starve);
    i = $value$plusargs("seed=%d", seed);
    i = $value$plusargs("pause=%d", pause);
    i = $value$plusargs("reset=%d", reset);
    fetch;
    forever #1 clk = !clk;
  end

  always @(posedge clk) begin
    if (gap != 0) gap <= gap - 1;
    rst <= records == reset && gap == 32;
    if (read) begin
      if (empty) $fatal(1, "the bridge read an empty FIFO");
      fetch;
      records = records + 1;
      if (records == pause || records == reset) gap <= 64;
      else if ({$random(seed)} % 1000 < starve) gap <= 1 + {$random(seed)} % 64;
    end
  end

  always @(negedge clk) begin
    if ({e1, e2, col, dry} !== 0)
      $fdisplay(pins, "%0h %0h %0h %0h %0h %0h", clock, e1, e2, col, dry, underflow);
    clock = clock + 1;
    quiet = at_end && dry ? quiet + 1 : 0;
    if (quiet == 8) begin
      $fclose(pins);
      $finish(0);
    end
  end
endmodule
