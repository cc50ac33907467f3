// Replays lumend's downlink stream at the pins of a DS90CR485 serializer. See docs/bridge.md.
//
// The GLV module makes one bus cycle of two clocks, so the bridge sends a pair only once it has
// both halves. When it has not, it sends an idle pair, which the drivers take as a wait state.
`default_nettype none

module lumen_bridge (
    input wire clk,  // the serializer's clock, 66 to 108 MHz
    input wire rst,  // synchronous; the next record is clock 0 of a new stream

    // A first-word-fall-through FIFO of records: E1 in bits 31:0, E2 in bits 63:32.
    input  wire [63:0] fifo_data,
    input  wire        fifo_empty,
    output wire        fifo_read,

    output reg [23:0] e1 = 0,  // for the falling edge
    output reg [23:0] e2 = 0,  // for the rising edge
    output reg        col = 0,

    output reg dry = 0,       // this clock is an idle one of the bridge's own
    output reg underflow = 0  // it ran dry inside an amplitude packet; set until rst
);
  localparam [7:0] PACKET_PAIRS = 136;

  // Records become clocks, each {col, e2, e1}.
  reg  [31:0] hold_left = 0;
  wire        holding = hold_left != 0;
  wire        is_hold = fifo_data[31];
  wire [31:0] hold_clocks = fifo_data[63:32];
  wire        has_clock = holding || (!fifo_empty && !(is_hold && hold_clocks == 0));
  wire [48:0] next_clock = holding || is_hold ? 49'd0
                                              : {fifo_data[24], fifo_data[55:32], fifo_data[23:0]};

  // Clocks gather into a pair. `odd` ignores rst, since the module's own pairing runs on.
  reg  [48:0] first = 0, second = 0, queued = 0;
  reg  [ 1:0] gathered = 0;
  reg         odd = 0;
  wire        launch = !odd && gathered == 2 && !rst;
  wire        has_room = (gathered != 2 || launch) && !rst;
  wire        take = has_room && has_clock;

  assign fifo_read = has_room && !holding && !fifo_empty;

  always @(posedge clk) begin
    if (rst) hold_left <= 0;
    else if (take && holding) hold_left <= hold_left - 1;
    else if (take && is_hold) hold_left <= hold_clocks - 1;

    if (take && gathered == 1) second <= next_clock;
    else if (take) first <= next_clock;

    if (rst) gathered <= 0;
    else gathered <= (launch ? 2'd0 : gathered) + {1'b0, take};
  end

  always @(posedge clk) begin
    odd <= !odd;
    if (odd) begin
      {col, e2, e1} <= queued;
    end else begin
      {col, e2, e1} <= launch ? first : 49'd0;
      queued <= launch ? second : 49'd0;
      dry <= !launch;
    end
  end

  // A packet has wait states of its own, so its end is found by counting U1's data cycles.
  reg  [7:0] pairs_left = 0;
  wire       en = first[10], ale = first[11];
  wire       amplitude_zip = first[9:0] == 0;

  always @(posedge clk) begin
    if (rst) pairs_left <= 0;
    else if (launch && en && ale) pairs_left <= amplitude_zip ? PACKET_PAIRS : 8'd0;
    else if (launch && en && pairs_left != 0) pairs_left <= pairs_left - 8'd1;

    if (rst) underflow <= 0;
    else if (!odd && !launch && pairs_left != 0) underflow <= 1;
  end
endmodule

`default_nettype wire
