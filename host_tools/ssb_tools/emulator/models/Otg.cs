namespace Antmicro.Renode.Peripherals.Ssb
{
    using System;
    using System.Collections.Generic;
    using System.Linq;
    using Antmicro.Renode.Core;

    // The USB OTG core as a full-speed device, without DMA. UsbHost is at the other end of its cable.
    public class Otg : Peripheral
    {
        public Otg(IMachine machine) : base(machine)
        {
            Reset();
        }

        public override long Size => 0x20000;

        public GPIO IRQ { get; } = new GPIO();

        // The device has connected or disconnected its pull-up.
        public event Action<bool> Attached;

        // The device has made an endpoint ready.
        public event Action Armed;

        public void SignalReset() => Raise(USBRST);

        public void SignalSpeed() => Raise(ENUMDNE);

        public void SignalFrame() => Raise(SOF);

        public void Setup(byte[] request) => Deliver(0, request, SetupReceived, SetupDone);

        // Returns false for a NAK.
        public bool Out(int endpoint, Queue<byte> data)
        {
            var at = endpoint * EndpointRegisters;
            if(!IsSet(at + DOEPCTL, EPENA) || statuses.Count > 0)
            {
                return false;
            }
            this[at + DOEPCTL] &= ~EPENA;
            var packet = Enumerable.Range(0, Math.Min(data.Count, PacketBytes)).Select(_ => data.Dequeue());
            Deliver(endpoint, packet.ToArray(), OutReceived, OutDone);
            return true;
        }

        // A whole transfer, or null for a NAK.
        public byte[] In(int endpoint)
        {
            var at = endpoint * EndpointRegisters;
            var size = (int)(this[at + DIEPTSIZ] & XFRSIZ);
            if(!IsSet(at + DIEPCTL, EPENA) || transmitFifos[endpoint].Count < size)
            {
                return null;
            }
            var data = transmitFifos[endpoint].Take(size).ToArray();
            transmitFifos[endpoint].Clear();
            this[at + DIEPCTL] &= ~EPENA;
            this[at + DIEPTSIZ] = 0;
            this[at + DIEPINT] |= XFRC;
            UpdateInterrupt();
            return data;
        }

        public override void Reset()
        {
            base.Reset();
            this[DCTL] = SDIS;
            receiveFifo.Clear();
            statuses.Clear();
            Array.ForEach(transmitFifos, fifo => fifo.Clear());
            IRQ.Unset();
            Attached?.Invoke(false);
        }

        public override uint ReadDoubleWord(long offset) => offset switch
        {
            >= Fifos => receiveFifo.TryDequeue(out var word) ? word : 0,
            GRSTCTL => AHBIDL,
            GINTSTS => Interrupts(),
            GRXSTSP => PopStatus(),
            GSNPSID => CoreVersion,
            DSTS => FullSpeed,
            DAINT => EndpointInterrupts(),
            _ when IsOfEndpoint(offset, DIEPINT) => this[offset] | TXFE,
            _ when IsOfEndpoint(offset, DTXFSTS) => FreeFifoWords,
            _ => this[offset],
        };

        public override void WriteDoubleWord(long offset, uint value)
        {
            if(offset >= Fifos)
            {
                transmitFifos[offset / Fifos - 1].AddRange(BitConverter.GetBytes(value));
                Armed?.Invoke();
                return;
            }
            if(offset is GINTSTS or GOTGINT || IsOfEndpoint(offset, DIEPINT) || IsOfEndpoint(offset, DOEPINT))
            {
                this[offset] &= ~value;
            }
            else if(IsOfEndpoint(offset, DIEPCTL) || IsOfEndpoint(offset, DOEPCTL))
            {
                this[offset] = value & ~EndpointCommands & ~((value & EPDIS) != 0 ? EPENA : 0);
                Armed?.Invoke();
            }
            else
            {
                var connectionChanges = offset == DCTL && ((this[DCTL] ^ value) & SDIS) != 0;
                this[offset] = value;
                if(connectionChanges)
                {
                    Attached?.Invoke(!IsSet(DCTL, SDIS));
                }
            }
            UpdateInterrupt();
        }

        private void Deliver(int endpoint, byte[] packet, uint received, uint done)
        {
            statuses.Enqueue((uint)endpoint | (uint)packet.Length << BCNT | received << PKTSTS);
            statuses.Enqueue((uint)endpoint | done << PKTSTS);
            Array.Resize(ref packet, (packet.Length + 3) / 4 * 4);
            for(var at = 0; at < packet.Length; at += 4)
            {
                receiveFifo.Enqueue(BitConverter.ToUInt32(packet, at));
            }
            UpdateInterrupt();
        }

        private uint PopStatus()
        {
            statuses.TryDequeue(out var status);
            var kind = status >> PKTSTS & 15;
            this[(status & EPNUM) * EndpointRegisters + DOEPINT] |= kind == OutDone ? XFRC : kind == SetupDone ? STUP : 0;
            UpdateInterrupt();
            return status;
        }

        // DAINT: the IN endpoints in the low half, and the OUT endpoints in the high one.
        private uint EndpointInterrupts()
        {
            uint pending = 0;
            for(var endpoint = 0; endpoint < Endpoints; endpoint++)
            {
                var at = endpoint * EndpointRegisters;
                var wantsData = IsSet(DIEPEMPMSK, 1u << endpoint); // its FIFO always has room
                pending |= wantsData || IsSet(at + DIEPINT, this[DIEPMSK]) ? 1u << endpoint : 0;
                pending |= IsSet(at + DOEPINT, this[DOEPMSK]) ? 0x10000u << endpoint : 0;
            }
            return pending;
        }

        private uint Interrupts()
        {
            var endpoints = EndpointInterrupts() & this[DAINTMSK];
            return this[GINTSTS] | (statuses.Count > 0 ? RXFLVL : 0)
                | ((endpoints & 0xFFFF) != 0 ? IEPINT : 0) | (endpoints >> 16 != 0 ? OEPINT : 0);
        }

        private void Raise(uint interrupt)
        {
            this[GINTSTS] |= interrupt;
            UpdateInterrupt();
        }

        private void UpdateInterrupt() => IRQ.Set(IsSet(GAHBCFG, GINT) && IsSet(GINTMSK, Interrupts()));

        private static bool IsOfEndpoint(long offset, long register) =>
            offset >= register && offset < register + Endpoints * EndpointRegisters
            && (offset - register) % EndpointRegisters == 0;

        private readonly Queue<uint> receiveFifo = new Queue<uint>(), statuses = new Queue<uint>();
        private readonly List<byte>[] transmitFifos = Enumerable.Range(0, 32).Select(_ => new List<byte>()).ToArray();

        private const int Endpoints = 9, PacketBytes = 64;
        private const uint CoreVersion = 0x4F54330A, FullSpeed = 3 << 1, FreeFifoWords = 0x200;

        private const long GOTGINT = 0x004, GAHBCFG = 0x008, GRSTCTL = 0x010, GINTSTS = 0x014, GINTMSK = 0x018;
        private const long GRXSTSP = 0x020, GSNPSID = 0x040, DCTL = 0x804, DSTS = 0x808, DIEPMSK = 0x810;
        private const long DOEPMSK = 0x814, DAINT = 0x818, DAINTMSK = 0x81C, DIEPEMPMSK = 0x834, Fifos = 0x1000;
        // Endpoint 0's. Each further endpoint's come EndpointRegisters later.
        private const long DIEPCTL = 0x900, DIEPINT = 0x908, DIEPTSIZ = 0x910, DTXFSTS = 0x918;
        private const long DOEPCTL = 0xB00, DOEPINT = 0xB08, EndpointRegisters = 0x20;

        // GAHBCFG, GRSTCTL, DCTL
        private const uint GINT = 1 << 0, AHBIDL = 1u << 31, SDIS = 1 << 1;
        // GINTSTS
        private const uint SOF = 1 << 3, RXFLVL = 1 << 4, USBRST = 1 << 12, ENUMDNE = 1 << 13;
        private const uint IEPINT = 1 << 18, OEPINT = 1 << 19;
        // GRXSTSP
        private const int BCNT = 4, PKTSTS = 17;
        private const uint EPNUM = 15, OutReceived = 2, OutDone = 3, SetupDone = 4, SetupReceived = 6;
        // An endpoint's CTL, INT and TSIZ. The commands are CNAK, SNAK, SD0PID, SODDFRM and EPDIS.
        private const uint EndpointCommands = 0x1F << 26, EPDIS = 1 << 30, EPENA = 1u << 31;
        private const uint XFRC = 1 << 0, STUP = 1 << 3, TXFE = 1 << 7, XFRSIZ = 0x7FFFF;
    }
}
