namespace Antmicro.Renode.Peripherals.Ssb
{
    using System;
    using System.Collections.Generic;
    using Antmicro.Renode.Core;

    // A USART with 8 data bits, no parity and 1 stop bit. Bytes take their time on the line, both ways.
    // The FIFOs hold 16 bytes, or 1 when they are off, and a byte that finds no room is lost.
    public class Usart : Peripheral
    {
        public Usart(IMachine machine) : base(machine)
        {
            receiver = new Alarm(machine, this, Receive);
            transmitter = new Alarm(machine, this, Transmit);
        }

        public GPIO IRQ { get; } = new GPIO();

        public long Overruns { get; private set; }

        // The other end starts to send at `atUs`, or else when it has sent what it was given before.
        public void Send(long atUs, long baud, byte[] data)
        {
            var byteTime = BitsInByte * Second / baud;
            lineFreeAt = Math.Max(lineFreeAt, Math.Max(Then, atUs * Microsecond));
            foreach(var value in data)
            {
                lineFreeAt += byteTime;
                line.Enqueue((lineFreeAt, byteTime, value));
            }
            if(receiver.Period == 0 && line.Count > 0)
            {
                receiver.Change(line.Peek().EndsAt - Then);
            }
        }

        // What has left the chip since the last call.
        public byte[] TakeSent()
        {
            var taken = sent.ToArray();
            sent.Clear();
            return taken;
        }

        public override void Reset()
        {
            base.Reset();
            received.Clear();
            toSend.Clear();
            transmitter.Stop();
            UpdateInterrupt();
        }

        public override uint ReadDoubleWord(long offset)
        {
            if(offset == RDR && received.Count > 0)
            {
                this[RDR] = received.Dequeue();
                UpdateInterrupt();
            }
            return offset == ISR ? Status : this[offset];
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            switch(offset)
            {
            case ICR:
                this[ISR] &= ~value;
                break;
            case TDR when IsOn(TE) && (Status & TXE) != 0:
                toSend.Enqueue((byte)value);
                if(transmitter.Period == 0)
                {
                    transmitter.Start(ByteTime);
                }
                break;
            case RQR when (value & RXFRQ) != 0:
            case CR1 when (value & UE) == 0:
                received.Clear();
                this[offset] = value;
                break;
            default:
                this[offset] = value;
                break;
            }
            UpdateInterrupt();
        }

        private void Receive()
        {
            var (endsAt, byteTime, value) = line.Dequeue();
            if(line.Count == 0)
            {
                receiver.Stop();
            }
            else if(receiver.Period != line.Peek().EndsAt - endsAt)
            {
                receiver.Change(line.Peek().EndsAt - endsAt);
            }
            if(!IsOn(RE))
            {
                return;
            }
            if(Math.Abs(byteTime - ByteTime) > byteTime * BaudTolerance)
            {
                this[ISR] |= FE;
            }
            else if(received.Count < FifoBytes)
            {
                received.Enqueue(value);
            }
            else
            {
                this[ISR] |= ORE;
                Overruns++;
            }
            UpdateInterrupt();
        }

        private void Transmit()
        {
            sent.Enqueue(toSend.Dequeue());
            if(sent.Count > SentBytesKept)
            {
                sent.Dequeue();
            }
            if(toSend.Count == 0)
            {
                transmitter.Stop();
            }
            UpdateInterrupt();
        }

        // Each of these three flags has its interrupt's enable at the same bit of CR1.
        private void UpdateInterrupt() =>
            IRQ.Set(IsSet(CR1, Status & (RXNE | TC | TXE)) || (IsSet(ISR, ORE) && IsSet(CR1, RXNEIE)));

        private bool IsOn(uint direction) => IsSet(CR1, UE) && IsSet(CR1, direction);

        // `toSend` also holds the byte in the shift register.
        private uint Status => this[ISR] | TEACK | REACK
            | (received.Count > 0 ? RXNE : 0) | (toSend.Count == 0 ? TC : 0) | (toSend.Count <= FifoBytes ? TXE : 0);

        private int FifoBytes => IsSet(CR1, FIFOEN) ? 16 : 1;

        private long ByteTime => BitsInByte * Second * this[BRR] / ClockHz;

        private long lineFreeAt;
        private readonly Queue<(long EndsAt, long ByteTime, byte Value)> line = new Queue<(long, long, byte)>();
        private readonly Queue<byte> received = new Queue<byte>(), toSend = new Queue<byte>(), sent = new Queue<byte>();
        private readonly Alarm receiver, transmitter;

        private const long ClockHz = 100000000, BitsInByte = 10, SentBytesKept = 65536;
        private const double BaudTolerance = 0.035;
        private const long CR1 = 0x00, BRR = 0x0C, RQR = 0x18, ISR = 0x1C, ICR = 0x20, RDR = 0x24, TDR = 0x28;
        private const uint UE = 1 << 0, RE = 1 << 2, TE = 1 << 3, RXNEIE = 1 << 5, FIFOEN = 1 << 29, RXFRQ = 1 << 3;
        private const uint FE = 1 << 1, ORE = 1 << 3, RXNE = 1 << 5, TC = 1 << 6, TXE = 1 << 7;
        private const uint TEACK = 1 << 21, REACK = 1 << 22;
    }
}
