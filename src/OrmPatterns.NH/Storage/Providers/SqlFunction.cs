namespace OrmPatterns.NH.Storage.Providers;

/// <summary>An operation that compiled queries use. Each has one meaning on all databases, and gives null for a null operand.</summary>
internal enum SqlFunction
{
    /// <summary>(text, part): compares character by character, and knows no wildcards. So do the next two.</summary>
    Contains,
    StartsWith,
    EndsWith,

    /// <summary>(text, pattern): <c>%</c> and <c>_</c> are wildcards, a backslash escapes them, and case counts.</summary>
    Like,

    /// <summary>(text, part): the position from 0, or -1.</summary>
    IndexOf,

    /// <summary>(text, characters): removes them from both ends.</summary>
    Trim,
    CodeOfCharacter,
    CharacterOfCode,

    /// <summary>(number): a decimal or floating-point number as the invariant culture writes it.</summary>
    FractionAsText,

    /// <summary>(guid): text that sorts as the Guid does. The next is the way back.</summary>
    GuidAsText,
    TextAsGuid,

    /// <summary>(text): a time in ISO notation.</summary>
    TextAsTime,

    ToInt32,
    ToInt64,
    ToSingle,
    ToDouble,
    ToDecimal,

    /// <summary>(number): its whole part, as an integer.</summary>
    WholePart,
    ExclusiveOr,
    FloatDivide,
    FloatRemainder,
    DecimalAdd,
    DecimalSubtract,
    DecimalDivide,
    DecimalRemainder,

    /// <summary>(number): a product or quotient of decimals, without the error of floating point.</summary>
    DecimalResult,

    /// <summary>(sum, greatest absolute term): a sum of decimals, without the error of floating point.</summary>
    DecimalSum,

    /// <summary>(number, digits): a midpoint goes to the even neighbour, as in C#.</summary>
    RoundDecimalToEven,
    RoundDecimalAwayFromZero,
    RoundFloatToEven,
    RoundFloatAwayFromZero,

    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,

    /// <summary>(time): 0 for Sunday.</summary>
    DayOfWeek,
    DayOfYear,

    /// <summary>(time): the midnight before it.</summary>
    Date,

    /// <summary>(year, month, day): that midnight.</summary>
    MakeDate,

    /// <summary>(end, start): the ticks from one time to another.</summary>
    TicksBetween,

    /// <summary>(time): its time of day.</summary>
    TimeOfDay,

    /// <summary>(time of day): the ticks since midnight.</summary>
    TicksOfTimeOfDay,

    /// <summary>(condition): true, but fails the statement if the condition holds, which says that a Single found several rows.</summary>
    FailIfSeveral,
}
