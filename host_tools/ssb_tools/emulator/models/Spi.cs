namespace Antmicro.Renode.Peripherals.Ssb
{
    using System;
    using System.Collections.Generic;
    using System.Linq;
    using Antmicro.Renode.Core;

    // An SPI master with frames of 8 bits, and the one device on its bus. A transfer by DMA takes its time
    // on the wire; one by polling takes none.
    public class Spi : Peripheral
    {
        public Spi(IMachine machine, Dma dma, long address) : base(machine)
        {
            this.dma = dma;
            this.address = address;
            alarm = new Alarm(machine, this, FinishDma);
        }

        public GPIO IRQ { get; } = new GPIO();

        // The device hears and answers only while this pin is low.
        public void Attach(Gpio port, int pin) => isSelected = () => port.Outputs[pin] == 0;

        // What the device will send next, in place of anything that it has not sent yet.
        public void Answer(byte[] data) => answer = new Queue<byte>(data);

        // What the device has heard since the last call.
        public byte[] TakeHeard()
        {
            var taken = heard.ToArray();
            heard.Clear();
            return taken;
        }

        public override void Reset()
        {
            base.Reset();
            received.Clear();
            alarm.Stop();
            IRQ.Unset();
        }

        public override uint ReadDoubleWord(long offset) => offset switch
        {
            SR => this[SR] | TXP | (received.Count > 0 ? RXP : 0),
            RXDR => received.TryDequeue(out var value) ? value : 0u,
            _ => this[offset],
        };

        public override void WriteDoubleWord(long offset, uint value)
        {
            switch(offset)
            {
            case IFCR:
                this[SR] &= ~value;
                break;
            case TXDR:
                ExchangePolled((byte)value);
                break;
            case CR1:
                Control(value);
                break;
            default:
                this[offset] = value;
                break;
            }
            IRQ.Set(IsSet(SR, this[IER]));
        }

        private void Control(uint value)
        {
            var starts = (value & ~this[CR1] & CSTART) != 0;
            this[CR1] = value;
            if(!IsSet(CR1, SPE))
            {
                this[CR1] &= ~CSTART;
                received.Clear();
                alarm.Stop();
            }
            else if(starts && IsSet(CFG1, RXDMAEN | TXDMAEN))
            {
                var divider = 2L << (int)Field(CFG1, MBR, 3);
                alarm.Start(TransferBytes * 8 * divider * Second / ClockHz);
            }
            else if(starts)
            {
                bytesLeft = TransferBytes;
                while(Field(CFG2, COMM, 2) == ReceiveOnly && bytesLeft > 0)
                {
                    ExchangePolled(0);
                }
            }
        }

        private void ExchangePolled(byte value)
        {
            received.Enqueue(Exchange(value));
            if(--bytesLeft == 0)
            {
                EndTransfer();
            }
        }

        private void FinishDma()
        {
            alarm.Stop();
            var answered = dma.FromMemory(address + TXDR, TransferBytes).Select(Exchange).ToArray();
            dma.ToMemory(address + RXDR, answered);
            EndTransfer();
            IRQ.Set(IsSet(SR, this[IER]));
        }

        private void EndTransfer()
        {
            this[CR1] &= ~CSTART;
            this[SR] |= EOT | TXTF;
        }

        private byte Exchange(byte value)
        {
            if(!isSelected())
            {
                return Undriven;
            }
            heard.Enqueue(value);
            if(heard.Count > HeardBytesKept)
            {
                heard.Dequeue();
            }
            return answer.TryDequeue(out var next) ? next : Undriven;
        }

        private int TransferBytes => (int)Field(CR2, TSIZE, 16);

        private int bytesLeft;
        private Func<bool> isSelected = () => false;
        private Queue<byte> answer = new Queue<byte>();
        private readonly Queue<byte> heard = new Queue<byte>(), received = new Queue<byte>();
        private readonly Dma dma;
        private readonly long address;
        private readonly Alarm alarm;

        private const long ClockHz = 100000000, HeardBytesKept = 65536;
        private const byte Undriven = 0xFF;
        private const long CR1 = 0x00, CR2 = 0x04, CFG1 = 0x08, CFG2 = 0x0C, IER = 0x10, SR = 0x14, IFCR = 0x18;
        private const long TXDR = 0x20, RXDR = 0x30;
        private const uint SPE = 1 << 0, CSTART = 1 << 9, RXDMAEN = 1 << 14, TXDMAEN = 1 << 15, ReceiveOnly = 2;
        private const uint RXP = 1 << 0, TXP = 1 << 1, EOT = 1 << 3, TXTF = 1 << 4;
        private const int TSIZE = 0, COMM = 17, MBR = 28;
    }
}
