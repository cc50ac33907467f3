#!/bin/sh
# The board: an M08889's registers on i2c-0, its lines on gpiochip0, and gpiochip1 for others.
set -eu

modprobe i2c-dev
modprobe i2c-stub chip_addr=0x4d
# The stub is plain memory. These are the defaults of Table 4-2 that are not 0, then the chip's id
# and a temperature.
for pair in 00=40 05=8c 06=8c 07=8c 08=60 09=26 0a=01 0c=11 0d=31 12=3f 13=3f 16=3f 17=3f 1a=3f \
	1b=3f 1c=ff 1d=ff 1e=ff 24=0e 31=ff 32=ff 33=ff 34=40 4b=01 4e=01 51=01 63=0f 74=3c 75=68; do
	i2cset -y 0 0x4d "0x${pair%=*}" "0x${pair#*=}"
done

modprobe gpio-sim
mountpoint -q /sys/kernel/config || mount -t configfs configfs /sys/kernel/config
cd /sys/kernel/config/gpio-sim
mkdir -p board/bank0 board/bank1
echo 32 >board/bank0/num_lines
echo 1 >board/live
# The interlock is closed. DIS is left with a pull-down, the worst that a board can do: once
# released, it darkens nothing.
echo pull-up >/sys/bus/gpio/devices/gpiochip0/sim_gpio5/pull
